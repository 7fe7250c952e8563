"""The target words that training has seen, with their counts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from rulestore.models import Bags, Candidates, Context, Keys, key_of
from rulestore.models.extractor import FeatureExtractor, feature_keys, tag_key
from rulestore.models.lemma_marks import LemmaMarks
from rulestore.models.words import Tag, TargetWord, make_word
from rulestore.structures import IntArray, read_bundle
from rulestore.structures.word_classes import SEPARATORS, is_article

#: The most words of one lemma that are offered.
MAX_WORDS = 16

_WORD_COLUMNS = ["lemma", "pos", "features", "form", "arguments"]


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The target words by lemma, commonest first."""

    words: pl.DataFrame

    @classmethod
    def count(cls, target: FeatureExtractor) -> tuple[Vocabulary, IntArray]:
        """Also gives each node's row in the vocabulary."""
        form, first = pl.col("form"), pl.col("first")
        nodes = (
            target.treebank.nodes.select(_WORD_COLUMNS)
            .with_columns(
                first=target.treebank.node_numbers == 0,
                lowered=form.str.head(1).str.to_lowercase().str.head(1) + form.str.slice(1),
            )
            # A first word loses its capital if it mostly has none elsewhere, or its lemma has none.
            .with_columns(usual=(form == pl.col("lowered")).filter(~first).mean().over("lowered"))
            .with_columns(
                form=pl.when(
                    first
                    & (pl.col("usual") > 0.5).fill_null(pl.col("lemma").str.contains(r"^\p{Ll}"))
                )
                .then("lowered")
                .otherwise(form)
            )
            .select(*_WORD_COLUMNS, lemma_key=target.lemma, form_key=target.form)
        )
        words = (
            nodes.group_by(nodes.columns, maintain_order=True)
            .len("count")
            .sort("lemma_key", "count", descending=[False, True], maintain_order=True)
        )
        numbered = words.with_row_index()
        rows = nodes.join(numbered, on=nodes.columns, nulls_equal=True, maintain_order="left")
        return cls(words), rows["index"].to_numpy().astype(np.int64)

    @cached_property
    def lemmas(self) -> Keys:
        return self.words["lemma_key"].to_numpy()

    @cached_property
    def marks(self) -> LemmaMarks:
        return LemmaMarks.learn(self.words)

    @cached_property
    def columns(self) -> Keys:
        """Those of `Labels.columns`."""
        tags, tag_of = self._tags
        known = [(tag_key(*tag), key_of(tag[0] or ""), is_article(*tag)) for tag in tags]
        separators = self.words["form"].is_in(list(SEPARATORS)).fill_null(False).to_numpy()
        return np.column_stack(
            [self.words["form_key"], self.lemmas, np.array(known, np.int64)[tag_of], separators]
        )

    @cached_property
    def candidates(self) -> Candidates:
        tags, tag_of = self._tags
        features: Context = {
            "form": self.words["form_key"].to_numpy(),
            "tag": self.columns[:, 2],
            "features": Bags.of([feature_keys(features) for _, features in tags])[tag_of],
        }
        return Candidates(features, np.log(self.words["count"].to_numpy()))

    @cached_property
    def lemma_counts(self) -> IntArray:
        """For each word, the count of its lemma."""
        return self.words.select(pl.sum("count").over("lemma_key")).to_series().to_numpy()

    @cached_property
    def _tags(self) -> tuple[list[Tag], IntArray]:
        tags = self.words.select("pos", "features")
        distinct = tags.unique(maintain_order=True)
        tag_of = tags.join(
            distinct.with_row_index(), on=tags.columns, nulls_equal=True, maintain_order="left"
        )["index"].to_numpy()
        return [(pos, read_bundle(bundle)) for pos, bundle in distinct.iter_rows()], tag_of

    @cached_property
    def _read(self) -> dict[int, TargetWord]:
        return {}

    def word(self, row: int) -> TargetWord:
        if row not in self._read:
            lemma, pos, bundle, form, arguments = self.spelled(row)
            self._read[row] = make_word(lemma, pos, read_bundle(bundle), form, arguments)
        return self._read[row]

    def spelled(self, row: int) -> tuple[Any, ...]:
        """Its lemma, part of speech, features as text, form and arguments."""
        return self.words.row(row)[: len(_WORD_COLUMNS)]

    def rows_of(self, lemma: int) -> range:
        first = int(self.lemmas.searchsorted(lemma))
        return range(first, min(int(self.lemmas.searchsorted(lemma, "right")), first + MAX_WORDS))

    def has(self, lemma: int) -> bool:
        return bool(self.rows_of(lemma))

    def commonest(self, word: TargetWord) -> TargetWord:
        """That of its lemma, if there is any."""
        return next(map(self.word, self.rows_of(word.lemma_key)), word)

    def with_stand_in(self, word: TargetWord) -> TargetWord:
        """The language models take a new word for a known one with its tag, that starts alike."""
        form = (word.form or word.lemma).lower()
        if any(self.word(row).form_key == word.form_key for row in self.rows_of(word.lemma_key)):
            return word
        like = self.words.filter(self.columns[:, 2] == tag_key(word.pos, word.features))
        if like.is_empty():
            return word
        starts = [pl.col("form").str.to_lowercase().str.starts_with(form[:size]) for size in (1, 2)]
        best = like.sort(*starts, "count", descending=True, nulls_last=True, maintain_order=True)
        return word._replace(form_key=best["form_key"][0], lemma_key=best["lemma_key"][0])

    def within_sentence(self, first: TargetWord) -> TargetWord:
        """A sentence's first word, without any capital that it owes to its place."""
        for word in map(self.word, self.rows_of(first.lemma_key)):
            if word.form_key == first.form_key:
                return first._replace(form=word.form)
        if first.form and first.lemma[:1].islower():
            return make_word(*first[:3], first.form[0].lower()[0] + first.form[1:], first.arguments)
        return first

    def copy_of(self, text: str) -> TargetWord:
        """A source text as a target word."""
        return make_word(text, None, (), text if self.words["form"].count() else None)
