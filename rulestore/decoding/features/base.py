"""The kinds of feature function. Each kind gives a value for one sort of part of a hyperedge."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

from rulestore.hypergraphs import AppliedRule, Hyperedge
from rulestore.models.lexical import LexicalChoice
from rulestore.models.reordering import Arrangement

_Part = TypeVar("_Part")


class Feature:
    #: Stores keep tuned weights under this name. The weight here is the default.
    name: ClassVar[str]
    weight: ClassVar[float]


class LocalFeature(Feature, ABC, Generic[_Part]):
    """The sum of `value` over the `parts` of all the hyperedges of a derivation."""

    @staticmethod
    @abstractmethod
    def parts(hyperedge: Hyperedge) -> Sequence[_Part]: ...

    @abstractmethod
    def value(self, part: _Part, /) -> float: ...


class HyperedgeFeature(LocalFeature[Hyperedge]):
    @staticmethod
    def parts(hyperedge: Hyperedge) -> Sequence[Hyperedge]:
        return (hyperedge,)


class RuleFeature(LocalFeature[AppliedRule]):
    @staticmethod
    def parts(hyperedge: Hyperedge) -> Sequence[AppliedRule]:
        return (hyperedge.rule,) if hyperedge.rule else ()


class LexicalFeature(LocalFeature[LexicalChoice]):
    @staticmethod
    def parts(hyperedge: Hyperedge) -> Sequence[LexicalChoice]:
        return hyperedge.choices


class OrderFeature(LocalFeature[Arrangement]):
    @staticmethod
    def parts(hyperedge: Hyperedge) -> Sequence[Arrangement]:
        return hyperedge.arrangements
