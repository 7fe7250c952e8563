"""The counted tables behind back-off: each source word's cores, and the insertions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.models import Bags, Candidates, Keys, keys_of, mix, pick, runs_of
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.pieces import NOTHING, Pieces, Role
from rulestore.models.vocabulary import Vocabulary
from rulestore.models.words import TargetWord
from rulestore.structures import BoolArray, IntArray

MAX_CORES = 30
MAX_INSERTIONS = 160
#: The universal tag of a name. With other tags, a name shows by being copied.
NAME = "PROPN"
#: The name that the column of headwords has in stores.
HEADWORD = "heading"


class Extra(NamedTuple):
    """A word of a piece other than its anchor."""

    word: TargetWord
    before: bool
    role: int = Role.UNDER_ANCHOR
    #: Its relation, or, if it stands over the anchor, the anchor's relation to it.
    relation: str | None = None


@dataclass(frozen=True, eq=False)
class Lexicon:
    """Source words are filed under *headwords*: the commonest lemma of their form.

    That way a form that the parser lemmatizes in several ways keeps its evidence together.
    """

    vocabulary: Vocabulary
    #: Each source form and lemma in lower case, by key, with its headword and the headword's count.
    spellings: pl.DataFrame
    #: The cores of each headword, commonest first, with their lexical weights.
    entries: pl.DataFrame
    insertions: pl.DataFrame
    #: The words of each core and insertion, as they are most often seen.
    extras: pl.DataFrame
    #: For each part of speech, the share of its rare words that the target side leaves as they are.
    copy_rates: pl.DataFrame

    @classmethod
    def count(
        cls, pieces: Pieces, ids: IntArray, vocabulary: Vocabulary, word_rows: IntArray
    ) -> Lexicon:
        rows, source = pieces.informative, pieces.source
        nodes = source.treebank.nodes[rows].select(
            lemma=pl.col("lemma").str.to_lowercase(),
            form=pl.col("form").fill_null(pl.col("lemma")).str.to_lowercase(),
            key=source.lemma[rows],
            pos=source.pos[rows],
            core=pieces.core[rows],
            example=ids[source.treebank.sentence_of[rows]].astype(np.int32),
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
                _commonest(nodes, side, HEADWORD, "count").rename({side: "spelling"})
                for side in ("form", "lemma")
            ]
        ).unique("spelling", keep="first", maintain_order=True)

        spellings = spellings.with_columns(key=keys_of(spellings["spelling"])).sort("key")

        entries = _entries(nodes)
        insertions = (
            pl.DataFrame({"label": np.append(NOTHING, pieces.insertion[pieces.linked])})
            .group_by("label", maintain_order=True)
            .len("count")
            .filter((pl.col("count") > 1) | (pl.col("label") == NOTHING))
            .sort("count", descending=True, maintain_order=True)
            .head(MAX_INSERTIONS)
        )
        extras = pl.concat(
            [
                _extras(pieces, word_rows, pieces.in_core, pieces.core, entries["core"]),
                _extras(
                    pieces, word_rows, pieces.in_insertion, pieces.insertion, insertions["label"]
                ),
            ]
        ).sort("label", maintain_order=True)
        return cls(vocabulary, spellings, entries, insertions, extras, copy_rates)

    def look_up(self, source: FeatureExtractor) -> tuple[Keys, IntArray]:
        """Each node's headword, by its form or else its lemma, and its count. `ABSENT` has 0."""
        keys = self.spellings["key"].to_numpy()
        values = self.spellings.select(HEADWORD, "count").cast(pl.Int64).to_numpy()
        found = np.zeros((len(source), 2), dtype=np.int64)
        for column in (source.lemma, source.form):
            first, count = runs_of(keys, column, 1)
            found[count > 0] = values[first[count > 0]]
        return found[:, 0], found[:, 1]

    def entries_of(self, headwords: Keys) -> tuple[IntArray, IntArray]:
        return runs_of(self.entries[HEADWORD].to_numpy(), headwords, MAX_CORES + 1)

    @cached_property
    def names(self) -> set[int]:
        """The headwords whose commonest translation is a name, by its tag or as a copy."""
        words = self.vocabulary.words.unique("lemma_key", keep="first")
        best = self.entries.unique(HEADWORD, keep="first")
        is_copy = (pl.col(HEADWORD) == pl.col("anchor")) & pl.col("lemma").str.contains(r"^\p{Lu}")
        is_name = (pl.col("pos") == NAME) | (is_copy & pl.col("pos").ne_missing("NOUN"))
        return set(
            best.join(words, left_on="anchor", right_on="lemma_key").filter(is_name)[HEADWORD]
        )

    @cached_property
    def core_candidates(self) -> Candidates:
        features = {name: self.entries[name].to_numpy() for name in ("core", "anchor")}
        return Candidates(features, self.entries["forward"].to_numpy())

    @cached_property
    def insertion_candidates(self) -> Candidates:
        labels = self.insertions["label"].to_numpy()
        extras = map(self.extras_of, labels.tolist())
        words = Bags.of([[extra.word.form_key for extra in each] for each in extras])
        counts = self.insertions["count"].to_numpy()
        return Candidates({"label": labels, "words": words}, np.log(counts))

    def extras_of(self, label: int) -> tuple[Extra, ...]:
        if label not in self._extras:
            first, count = runs_of(self._extra_labels, np.array(label), len(self.extras))
            rows = self.extras.slice(int(first), int(count)).iter_rows() if count else ()
            self._extras[label] = tuple(
                Extra(self.vocabulary.word(row[1]), *row[2:]) for row in rows
            )
        return self._extras[label]

    @cached_property
    def _extras(self) -> dict[int, tuple[Extra, ...]]:
        return {}

    @cached_property
    def _extra_labels(self) -> Keys:
        return self.extras["label"].to_numpy()


def _commonest(rows: pl.DataFrame, key: str, *values: str) -> pl.DataFrame:
    """For each key, the values that it most often has. Ties go to those seen first."""
    counted = rows.group_by(key, *values, maintain_order=True).len("times")
    ranked = counted.sort("times", descending=True, maintain_order=True)
    return ranked.unique(key, keep="first", maintain_order=True).drop("times")


def _entries(nodes: pl.DataFrame) -> pl.DataFrame:
    seen = nodes.group_by(HEADWORD, "core", "anchor", maintain_order=True).agg(
        pl.first("example"), count=pl.len().cast(pl.Float64) - 0.3
    )
    # Any word may be dropped, if seldom.
    never_dropped = seen.filter((pl.col("core") != NOTHING).all().over(HEADWORD)).unique(HEADWORD)
    drops = never_dropped.with_columns(
        core=pl.lit(NOTHING, pl.Int64),
        anchor=pl.lit(0, pl.Int64),
        example=pl.lit(None, pl.Int32),
        count=0.03,
    )
    count = pl.col("count")
    return (
        pl.concat([seen, drops.sort(HEADWORD)])
        .with_columns(
            forward=(count / count.sum().over(HEADWORD)).log().cast(pl.Float32),
            backward=(count / (count.sum().over("core") + 0.5)).log().cast(pl.Float32),
        )
        .sort(HEADWORD, "count", descending=[False, True], maintain_order=True)
        .filter((pl.int_range(pl.len()).over(HEADWORD) < MAX_CORES) | (pl.col("core") == NOTHING))
        .drop("count")
    )


def _extras(
    pieces: Pieces, word_rows: IntArray, part: BoolArray, labels: Keys, wanted: pl.Series
) -> pl.DataFrame:
    rows = np.flatnonzero(part)
    owner, role = pieces.owner[rows], pieces.role[rows]
    anchor = pieces.anchor[owner]
    related = np.where(role == Role.OVER_ANCHOR, anchor, rows)
    variants = np.zeros(len(labels), dtype=np.int64)
    np.add.at(variants, owner, mix(pieces.target.relation[related], word_rows[rows], role))

    owners = np.unique(owner)
    seen = pl.DataFrame({"label": labels[owners], "variant": variants[owners], "owner": owners})
    usual = _commonest(seen.filter(pl.col("label").is_in(wanted.implode())), "label", "variant")
    examples = seen.join(usual, on=["label", "variant"]).group_by("label").agg(pl.min("owner"))
    return pl.DataFrame(
        {
            "label": labels[owner],
            "word": word_rows[rows],
            "before": rows < anchor,
            "role": role.astype(np.int8),
            "relation": pieces.target.treebank.nodes["relation"][related],
        }
    ).filter(np.isin(owner, examples["owner"].to_numpy()))
