"""Bryl and van Genabith's first method: which target feature changes when a source feature does.

The counting is the store's macro `feature_changes`, which its view `feature_covariation` calls too.
"""

from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from rulestore.features.greedy import choose
from rulestore.features.observations import Observations
from rulestore.runtime.choices import MatchSettings


class FeatureMatch(NamedTuple):
    source: str
    target: str
    iteration: int
    #: For each source lemma: `count`, its pairs for the match, and `total`, those for the source.
    by_lemma: pl.DataFrame


def count_by_lemma(
    observations: Observations, sources_out: Collection[str] = (), targets_out: Collection[str] = ()
) -> pl.DataFrame:
    """`source`, `target` (null for NONE), the source `lemma`, and their number of `pairs`."""
    key = frozenset(sources_out), frozenset(targets_out)
    if key not in observations.counted:
        query = "FROM feature_changes('cells', 'features', ?::VARCHAR[], ?::VARCHAR[])"
        observations.counted[key] = observations.query(query, [sorted(out) for out in key])
    return observations.counted[key]


def matrix(by_lemma: pl.DataFrame) -> pl.DataFrame:
    """`source`, `target`, `count`, `total` and `score`."""
    return (
        by_lemma.group_by("source", "target")
        .agg(count=pl.sum("pairs"))
        .with_columns(total=pl.sum("count").over("source"))
        .with_columns(score=pl.col("count") / pl.col("total"))
    )


def matches(observations: Observations, settings: MatchSettings) -> Iterator[FeatureMatch]:
    sources: set[str] = set()
    targets: set[str] = set()
    for iteration in range(1, settings.iterations + 1):
        by_lemma = count_by_lemma(observations, sources, targets)
        scores = {
            (source, target): Fraction(count, total)
            for source, target, count, total, _ in matrix(by_lemma).rows()
            if total >= settings.min_pairs
        }
        chosen = choose(scores, many_to_one=settings.many_to_one)
        if not chosen:
            return
        for source, target in chosen:
            sources.add(source)
            targets.add(target)
            yield FeatureMatch(source, target, iteration, support(by_lemma, source, target))


def support(by_lemma: pl.DataFrame, source: str, target: str) -> pl.DataFrame:
    return (
        by_lemma.filter(source=source)
        .group_by("lemma")
        .agg(count=pl.col("pairs").filter(target=target).sum(), total=pl.sum("pairs"))
        .sort("lemma")
    )
