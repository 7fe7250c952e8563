"""Bryl and van Genabith's second method: how well one feature's value predicts another's.

The counting is the store's macro `feature_gains`, which the view `feature_predictability` calls.
"""

from fractions import Fraction

import polars as pl

from rulestore.features.greedy import choose
from rulestore.features.observations import Observations


def matrix(observations: Observations) -> pl.DataFrame:
    """`source`, `target`, the `count` of answers gained over the baseline, `total` and `score`."""
    gains = observations.query("FROM feature_gains('cells', 'features')")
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
