"""What the sample says of source spellings. The translations are rows of the store."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from rulestore.models import Keys, keys_of, pick, runs_of
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.pieces import NOTHING, Pieces
from rulestore.models.vocabulary import Vocabulary

#: The name that the column of headwords has in stores.
HEADWORD = "heading"


@dataclass(frozen=True, eq=False)
class Lexicon:
    """A source word is also looked up under its *headword*: the commonest lemma of its form.

    That way a form that the parser lemmatizes in several ways keeps its evidence together.
    """

    vocabulary: Vocabulary
    #: Each source form and lemma in lower case, by key, with its headword and the headword's count.
    spellings: pl.DataFrame
    #: For each part of speech, the share of its rare words that the target side leaves as they are.
    copy_rates: pl.DataFrame
    #: For each kind of guess at an unknown word, the share that was right for the rare words.
    guess_rates: dict[str, float] = field(default_factory=dict)

    @classmethod
    def count(cls, pieces: Pieces) -> Lexicon:
        rows, source = pieces.informative, pieces.source
        nodes = source.treebank.nodes[rows].select(
            lemma=pl.col("lemma").str.to_lowercase(),
            form=pl.col("form").fill_null(pl.col("lemma")).str.to_lowercase(),
            key=source.lemma[rows],
            pos=source.pos[rows],
            core=pieces.core[rows],
            anchor=pick(pieces.target.lemma, pieces.anchor[rows]),
        )
        by_form = _commonest(nodes, "form", "key").rename({"key": HEADWORD})
        nodes = nodes.join(by_form, on="form", maintain_order="left").with_columns(
            count=pl.len().over(HEADWORD), links=(pl.col("core") != NOTHING).sum().over(HEADWORD)
        )
        rare = nodes.filter(pl.col("count") <= 2, pl.col("core") != NOTHING)
        copied = (pl.col("key") == pl.col("anchor")).sum()
        copy_rates = rare.group_by("pos").agg(rate=(copied + 0.3) / (pl.len() + 1)).sort("pos")

        # A word that was seen once or twice and never linked is as good as unknown.
        nodes = nodes.filter((pl.col("links") > 0) | (pl.col("count") > 2))
        spellings = pl.concat(
            [
                _commonest(nodes, side, HEADWORD, "count", "pos").rename({side: "spelling"})
                for side in ("form", "lemma")
            ]
        ).unique("spelling", keep="first", maintain_order=True)
        spellings = spellings.with_columns(key=keys_of(spellings["spelling"])).sort("key")
        return cls(pieces.vocabulary[0], spellings, copy_rates)

    def headwords(self, source: FeatureExtractor) -> Keys:
        """Each node's, by its form or else by its lemma. An unknown word is its own."""
        found, heads = source.lemma.copy(), self.spellings[HEADWORD].to_numpy()
        for column in (source.lemma, source.form):
            first, count = runs_of(self._keys, column, 1)
            found[count > 0] = heads[first[count > 0]]
        return found

    def roots(self, headwords: Keys) -> pl.Series:
        """The text of each, or null."""
        first, count = runs_of(self._keys, headwords, 1)
        return self.spellings["spelling"].gather(
            pl.Series(np.where(count, first, -1)).replace(-1, None)
        )

    @cached_property
    def _keys(self) -> Keys:
        return self.spellings["key"].to_numpy()


def _commonest(rows: pl.DataFrame, key: str, *values: str) -> pl.DataFrame:
    """For each key, the values that it most often has. Ties go to those seen first."""
    counted = rows.group_by(key, *values, maintain_order=True).len("times")
    ranked = counted.sort("times", descending=True, maintain_order=True)
    return ranked.unique(key, keep="first", maintain_order=True).drop("times")
