"""What all metrics of translations share. A subclass in any file of this package is found."""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy.typing as npt

from rulestore.runtime.choices import Tokenizer

#: What a metric compares: a `Structure`, or a sentence.
Item = TypeVar("Item")


class Score(NamedTuple):
    value: float
    #: The settings that made it, in sacreBLEU's form: `case:lc|tok:13a`.
    signature: str
    #: Further figures, by the names that `evaluate` gives them.
    details: Mapping[str, float] = {}


class Metric(ABC, Generic[Item]):
    #: The name of its score in `evaluate`.
    name: ClassVar[str]
    #: Whether it compares sentences. Else it compares structures.
    reads_text: ClassVar[bool] = False

    def __init__(self, tokenizer: Tokenizer = "13a") -> None:
        self.tokenizer = tokenizer

    def statistics(self, outputs: Iterable[Item], reference: Item) -> list[Any]:
        """What `score` needs of each output of an n-best list. By default, the pair itself."""
        return [(output, reference) for output in outputs]

    @abstractmethod
    def score(self, statistics: Sequence[Any]) -> Score:
        """The score of a corpus, from the statistics of one output for each sentence."""

    def score_totals(self, totals: npt.NDArray[Any]) -> npt.NDArray[Any]:
        """For tuning: the scores (...) of many sums of statistics (..., statistics) at once."""
        raise NotImplementedError(f"the statistics of {self.name} cannot be summed")

    def corpus_score(self, outputs: Iterable[Item], references: Iterable[Item]) -> Score:
        pairs = zip(outputs, references, strict=True)
        return self.score([self.statistics([output], reference)[0] for output, reference in pairs])


def all_metrics() -> dict[str, type[Metric[Any]]]:
    """By name. The first call is slow, since it loads Numba."""
    modules = pkgutil.iter_modules(import_module(__package__).__path__, f"{__package__}.")
    return {
        each.name: each
        for module in modules
        for each in vars(import_module(module.name)).values()
        if isinstance(each, type) and issubclass(each, Metric) and hasattr(each, "name")
    }
