"""Target features from source features, through the safe feature correspondences."""

from __future__ import annotations

from functools import lru_cache

import polars as pl

from rulestore.decoding.words import Inflect, Word, make_word
from rulestore.structures import Features, Node

CORRESPONDENCE_SCHEMA = pl.Schema(
    dict.fromkeys(["source_feature", "source_value", "target_feature", "target_value"], pl.String)
)


class FeatureTransfer:
    def __init__(self, correspondences: pl.DataFrame, inflect: Inflect) -> None:
        self._inflect = inflect
        self._values = {row[:2]: row[2:] for row in correspondences.iter_rows()}
        self._expected = lru_cache(1 << 12)(self._expect)
        self.mismatches = lru_cache(1 << 16)(self._count_mismatches)

    def adapted(self, source: Features, word: Word) -> Word:
        """The word with the values that the source calls for, in the features that it has."""
        expected = self._expected(source)
        features = tuple((name, expected.get(name, value)) for name, value in word.features)
        form = self._inflect(word.lemma, word.pos, features)
        return make_word(word.lemma, word.pos, features, form, word.arguments)

    def passed_through(self, node: Node) -> Word:
        """An unknown word as it is. Affixes learned from other words would only garble a name."""
        features = tuple(sorted(self._expected(node.features).items()))
        has_forms = self._inflect(node.lemma, None, ()) is not None
        form = node.lemma if has_forms else None
        return make_word(node.lemma, node.pos, features, form, node.arguments)

    def _count_mismatches(self, source: Features, word: Word) -> int:
        expected = self._expected(source)
        return sum(expected.get(name, value) != value for name, value in word.features)

    def _expect(self, source: Features) -> dict[str, str]:
        return dict(self._values[feature] for feature in source if feature in self._values)
