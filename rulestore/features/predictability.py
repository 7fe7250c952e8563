"""Bryl and van Genabith's second method: how well one feature's value predicts another's."""

from __future__ import annotations

from fractions import Fraction

import polars as pl

from rulestore.features.greedy import choose
from rulestore.features.observations import Observations

_GAINS = """
    WITH by_source_value AS (
        SELECT s.attribute AS source, s.value AS a, target_bundle, sum(n) AS n
        FROM (SELECT source_bundle, target_bundle, sum(n) AS n FROM observed GROUP BY ALL)
        JOIN source_values s ON s.bundle = source_bundle
        GROUP BY ALL
    ),
    joint AS MATERIALIZED (
        SELECT source, t.attribute AS target, a, t.value AS b, sum(n) AS n
        FROM by_source_value JOIN target_values t ON t.bundle = target_bundle
        GROUP BY ALL
    ),
    predicted AS (
        SELECT source, target, sum(n) AS hits
        FROM (SELECT source, target, a, max(n) AS n FROM joint GROUP BY ALL) GROUP BY ALL
    ),
    baseline AS (
        SELECT source, target, max(n) AS hits, sum(n) AS total
        FROM (SELECT source, target, b, sum(n) AS n FROM joint GROUP BY ALL) GROUP BY ALL
    )
    SELECT source, target, (predicted.hits - baseline.hits)::BIGINT AS count, total::BIGINT AS total
    FROM predicted JOIN baseline USING (source, target)
"""
_VALUE_SCHEMA = pl.Schema({"bundle": pl.Int32, "attribute": pl.String, "value": pl.String})


def matrix(observations: Observations) -> pl.DataFrame:
    """`source`, `target`, the `count` of answers gained over the baseline, `total` and `score`."""
    values = {f"{side}_values": _values(observations, side) for side in ("source", "target")}
    with observations.store.lending(observed=observations.cells, **values):
        gains = observations.store.frame(_GAINS)
    return gains.with_columns(score=pl.col("count") / pl.col("total"))


def matches(observations: Observations, *, many_to_one: bool = False) -> list[tuple[str, str]]:
    scores = {
        (source, target): Fraction(count, total)
        for source, target, count, total, _ in matrix(observations).rows()
        if count > 0
    }
    return choose(scores, many_to_one=many_to_one)


def gains_by_lemma(cells: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """For each source lemma: `count`, the answers gained, and `total`, its observations."""
    commonest = (
        table.group_by("target_value")
        .agg(pl.sum("count"))
        .sort("count", "target_value", descending=[True, False])["target_value"][0]
    )
    gain = pl.col("best").cast(pl.Int64) - pl.col("target_value").eq_missing(commonest)
    gains = table.select("source_value", "target_value", gain=gain)
    return (
        cells.select("source_lemma", "source_value", "target_value", "n")
        .join(gains, on=["source_value", "target_value"], nulls_equal=True)
        .with_columns(pl.col("gain") * pl.col("n"))
        .group_by(lemma="source_lemma")
        .agg(count=pl.sum("gain"), total=pl.sum("n"))
        .sort("lemma")
    )


def _values(observations: Observations, side: str) -> pl.DataFrame:
    """Every feature of the side for every bundle, since being absent is a value too."""
    bundles = {bundle: dict(each) for bundle, each in observations.features(side).items()}
    attributes = observations.attributes(side)
    rows = [
        (bundle, attribute, features.get(attribute))
        for bundle, features in bundles.items()
        for attribute in attributes
    ]
    return pl.DataFrame(rows, _VALUE_SCHEMA, orient="row")
