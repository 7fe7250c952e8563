"""Target features from source features, through the safe feature correspondences."""

from functools import lru_cache

import polars as pl

from rulestore.features import safe_features
from rulestore.models.inflection import Inflector
from rulestore.models.words import TargetWord, make_word
from rulestore.store import Reader
from rulestore.structures import Features, Node

_SCHEMA = dict.fromkeys(["pos", "source", "source_value", "target", "target_value"], pl.String)


def read_correspondences(store: Reader) -> pl.DataFrame:
    """For a part of speech and a source feature's value, the target feature's value."""
    rows = [
        (safe.pos, safe.source, value, safe.target, carried)
        for safe in safe_features(store)
        for value, carried in sorted(safe.values.items())
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


class FeatureTransfer:
    def __init__(self, correspondences: pl.DataFrame, inflector: Inflector | None) -> None:
        """A target language without word forms has no inflector."""
        self._inflector = inflector
        self._values = {row[:3]: row[3:] for row in correspondences.iter_rows()}
        self._expected = lru_cache(1 << 12)(self._expect)

    def mismatches(self, source: Node, word: TargetWord) -> int:
        """The word's features that go against what the source calls for."""
        expected = self._expected(source.pos, source.features)
        if not expected:
            return 0
        return sum([expected.get(name, value) != value for name, value in word.features])

    def adapted(self, source: Node, word: TargetWord) -> TargetWord:
        """The word with the values that the source calls for, in the features that it has."""
        if not self.mismatches(source, word):
            return word
        expected = self._expected(source.pos, source.features)
        features = tuple((name, expected.get(name, value)) for name, value in word.features)
        form = self.inflect(word.lemma, word.pos, features)
        return make_word(word.lemma, word.pos, features, form, word.arguments)

    def inflect(self, lemma: str, pos: str | None, features: Features) -> str | None:
        return self._inflector.inflect(lemma, pos, features) if self._inflector else None

    def passed_through(self, source: Node, like: TargetWord | None = None) -> TargetWord:
        """An unknown word as it is written. Affixes learned from other words would garble a name.

        `like` is a target word with the same lemma, if training has shown one.
        """
        form = source.form if self._inflector else None
        if like is not None:
            return make_word(*like[:3], form, like.arguments)
        features = tuple(sorted(self._expected(source.pos, source.features).items()))
        return make_word(source.lemma, source.pos, features, form, source.arguments)

    def _expect(self, pos: str | None, features: Features) -> dict[str, str]:
        found = (self._values.get((pos, *feature)) for feature in features)
        return dict(filter(None, found))
