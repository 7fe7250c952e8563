"""Bryl and van Genabith's first method: which target feature changes when a source feature does.

No pair of observations is ever listed. Bundles that differ in exactly one feature are found once,
and the pairs between two groups of like observations are the product of their sizes.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from rulestore.features.greedy import NONE, choose
from rulestore.features.observations import Observations
from rulestore.structures import Features

MIN_PAIRS = 20
ITERATIONS = 2

_COUNT_BY_LEMMA = """
    WITH
    source_changes AS (
        SELECT x.bundle AS one, y.bundle AS other, x.attribute
        FROM source_rests x JOIN source_rests y USING (rest)
        WHERE x.attribute IS NOT NULL
          AND (y.attribute IS NULL OR y.attribute = x.attribute AND x.bundle < y.bundle)
    ),
    target_changes AS (
        SELECT x.bundle AS one, y.bundle AS other, coalesce(x.attribute, y.attribute) AS attribute
        FROM target_rests x JOIN target_rests y USING (rest)
        WHERE x.attribute IS NULL OR y.attribute IS NULL
           OR x.attribute = y.attribute AND x.bundle <> y.bundle
    )
    SELECT a.attribute AS source, b.attribute AS target, x.lemmas, sum(x.n * y.n)::BIGINT AS pairs
    FROM cells x
    JOIN source_changes a ON a.one = x.source_bundle
    JOIN cells y ON y.lemmas = x.lemmas AND y.source_bundle = a.other
    JOIN target_changes b ON b.one = x.target_bundle AND b.other = y.target_bundle
    GROUP BY ALL
"""
_REST_SCHEMA = pl.Schema({"bundle": pl.Int32, "attribute": pl.String, "rest": pl.Int32})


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
        observations.counted[key] = _count(observations, *key)
    return observations.counted[key]


def _count(
    observations: Observations, sources_out: Collection[str], targets_out: Collection[str]
) -> pl.DataFrame:
    # Each two lemmas go by the number of their first row.
    cells = observations.cells.with_row_index("lemmas").with_columns(
        pl.first("lemmas").over("source_lemma", "target_lemma")
    )
    rests = {}
    for side, dropped in (("source", sources_out), ("target", targets_out)):
        numbers, rests[f"{side}_rests"] = _rests(observations.features(side, dropped))
        renumbered = pl.col(f"{side}_bundle").replace_strict(numbers, return_dtype=pl.Int32)
        cells = cells.with_columns(renumbered)
    cells = (
        cells.filter(
            pl.min("source_bundle").over("lemmas") < pl.max("source_bundle").over("lemmas")
        )
        .group_by("lemmas", "source_bundle", "target_bundle")
        .agg(pl.sum("n"))
    )
    with observations.store.lending(cells=cells, **rests):
        counts = observations.store.frame(_COUNT_BY_LEMMA)
    return counts.with_columns(lemma=observations.cells["source_lemma"][counts["lemmas"]])


def matrix(by_lemma: pl.DataFrame) -> pl.DataFrame:
    """`source`, `target`, `count`, `total` and `score`."""
    return (
        by_lemma.group_by("source", "target")
        .agg(count=pl.sum("pairs"))
        .with_columns(total=pl.sum("count").over("source"))
        .with_columns(score=pl.col("count") / pl.col("total"))
    )


def matches(
    observations: Observations,
    *,
    min_pairs: int = MIN_PAIRS,
    iterations: int = ITERATIONS,
    many_to_one: bool = False,
) -> Iterator[FeatureMatch]:
    sources: set[str] = set()
    targets: set[str] = set()
    for iteration in range(1, iterations + 1):
        by_lemma = count_by_lemma(observations, sources, targets)
        scores = {
            (source, target): Fraction(count, total)
            for source, target, count, total, _ in matrix(by_lemma).rows()
            if total >= min_pairs
        }
        chosen = choose(scores, many_to_one=many_to_one)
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


def named(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col("target").fill_null(NONE))


def _rests(bundles: dict[int, Features]) -> tuple[dict[int, int], pl.DataFrame]:
    """A number for each distinct bundle, and what is left of it without each feature, or none.

    Two bundles differ in one feature exactly when they have a rest in common.
    """
    numbers: dict[Features, int] = {}
    rows: list[tuple[int, str | None, int]] = []
    for features in dict.fromkeys(bundles.values()):
        own = numbers.setdefault(features, len(numbers))
        rows.append((own, None, own))
        for place, (attribute, _) in enumerate(features):
            rest = features[:place] + features[place + 1 :]
            rows.append((own, attribute, numbers.setdefault(rest, len(numbers))))
    return (
        {bundle: numbers[features] for bundle, features in bundles.items()},
        pl.DataFrame(rows, _REST_SCHEMA, orient="row"),
    )
