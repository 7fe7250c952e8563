"""The log-linear model. Each named `Feature` class in a module of this package is part of it."""

import math
import pkgutil
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module

import numpy as np

from rulestore.decoding.features.base import Feature, LocalFeature
from rulestore.hypergraphs import Hyperedge
from rulestore.models import Floats
from rulestore.runtime.errors import UsageError

#: Results list the features of these modules first, then those of any other, and those of
#: `search` last.
_FIRST = ("rules", "lexical", "order", "penalties")


@cache
def all_features() -> tuple[Feature, ...]:
    found = sorted(module.name for module in pkgutil.iter_modules(__path__))
    names = [*dict.fromkeys(name for name in (*_FIRST, *found) if name != "search"), "search"]
    return tuple(
        each()
        for module in (import_module(f"{__name__}.{name}") for name in names)
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, Feature)
        if each.__module__ == module.__name__ and hasattr(each, "name")
    )


def feature_names() -> list[str]:
    return [feature.name for feature in all_features()]


def hyperedge_values(hyperedges: Sequence[Hyperedge]) -> Floats:
    """(hyperedges, local features)"""
    columns, parts = [], {}
    for feature in all_features():
        if isinstance(feature, LocalFeature):
            if feature.parts not in parts:
                each = list(map(feature.parts, hyperedges))
                owners = np.repeat(np.arange(len(each)), list(map(len, each)))
                parts[feature.parts] = owners, [part for own in each for part in own]
            owners, flat = parts[feature.parts]
            values = np.fromiter(map(feature.value, flat), float, len(flat))
            columns.append(np.bincount(owners, values, len(hyperedges)))
    return np.array(columns, dtype=float).T


def weight_vector(weights: Mapping[str, float]) -> Floats:
    """The weights in the order of `all_features`. A feature that is not named has its default."""
    names = feature_names()
    for name, weight in weights.items():
        if name not in names:
            raise UsageError(f"there is no feature {name!r}; there are {', '.join(names)}")
        if not math.isfinite(weight):
            raise UsageError(f"the weight of {name} must be a finite number, not {weight}")
    return np.array(
        [weights.get(feature.name, feature.weight) for feature in all_features()], dtype=float
    )
