"""The kinds of feature function. Each kind gives a value for one sort of part of a translation."""

from abc import ABC, abstractmethod
from typing import ClassVar

import polars as pl

from rulestore.decoding.hyperedges import Hyperedges, Parts
from rulestore.decoding.listed import Listed
from rulestore.models import Floats


class Feature:
    #: Stores keep tuned weights under this name. The weight here is the default.
    name: ClassVar[str]
    weight: ClassVar[float]


class LocalFeature(Feature, ABC):
    """The sum of `value` over the `parts` of all the hyperedges of a derivation."""

    @staticmethod
    @abstractmethod
    def parts(hyperedges: Hyperedges) -> Parts: ...

    @abstractmethod
    def value(self) -> pl.Expr:
        """From the columns of the parts."""


class HyperedgeFeature(LocalFeature):
    @staticmethod
    def parts(hyperedges: Hyperedges) -> Parts:
        return hyperedges.whole


class RuleFeature(LocalFeature):
    """Reads `occurrences`, `lhs_count`, `backward` and `from_fragment`."""

    @staticmethod
    def parts(hyperedges: Hyperedges) -> Parts:
        return hyperedges.rules


class LexicalFeature(LocalFeature):
    """Reads the columns of `Choices.options`, with `source_pos`, `has_dependents` and `dropped`."""

    @staticmethod
    def parts(hyperedges: Hyperedges) -> Parts:
        return hyperedges.choices


class OrderFeature(LocalFeature):
    """Reads the columns of `Orders.scored`."""

    @staticmethod
    def parts(hyperedges: Hyperedges) -> Parts:
        return hyperedges.arrangements


class SearchFeature(Feature):
    """It looks across hyperedges, and the searches compute it."""


class SentenceFeature(Feature, ABC):
    """It needs a whole translation, so it ranks again the best that the search has found."""

    @abstractmethod
    def values(self, listed: Listed) -> Floats:
        """One for each translation."""
