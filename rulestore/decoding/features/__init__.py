"""The log-linear model. Each named `Feature` class in a module of this package is part of it."""

import math
import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module

import numpy as np
import polars as pl

from rulestore.decoding.features.base import Feature, LocalFeature, SearchFeature, SentenceFeature
from rulestore.decoding.hyperedges import Hyperedges
from rulestore.decoding.listed import Listed
from rulestore.models import Floats
from rulestore.runtime.errors import UsageError

#: Results list the local features of these modules first, then those of any other, and then the
#: features of the search and of whole sentences.
_FIRST = ("rules", "lexical", "order", "penalties")
_KINDS = (LocalFeature, SearchFeature, SentenceFeature)


@cache
def all_features() -> tuple[Feature, ...]:
    names = dict.fromkeys([*_FIRST, *sorted(each.name for each in pkgutil.iter_modules(__path__))])
    return tuple(
        each()
        for kind in _KINDS
        for module in (import_module(f"{__name__}.{name}") for name in names)
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, kind)
        if each.__module__ == module.__name__ and hasattr(each, "name")
    )


def feature_names() -> list[str]:
    return [feature.name for feature in all_features()]


def hyperedge_values(hyperedges: Hyperedges) -> Floats:
    """(hyperedges, local features)"""
    features = [each for each in all_features() if isinstance(each, LocalFeature)]
    values = np.zeros((len(features), len(hyperedges.item)))
    for parts in dict.fromkeys(each.parts for each in features):
        rows, owners, chosen = parts(hyperedges)
        if len(owners):
            own = {str(at): each.value() for at, each in enumerate(features) if each.parts is parts}
            for column in rows.select(**own).cast(pl.Float64):
                values[int(column.name)] = np.bincount(
                    owners, column.to_numpy()[chosen], values.shape[1]
                )
    return values.T


def sentence_values(listed: Listed) -> Floats:
    """(translations, features of whole sentences)"""
    features = (each for each in all_features() if isinstance(each, SentenceFeature))
    return np.column_stack([each.values(listed) for each in features])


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
