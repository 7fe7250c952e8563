"""Either method's matches and scores, as frames."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rulestore.features import covariation, predictability
from rulestore.features.confidence import gain_interval, share_interval
from rulestore.features.greedy import NONE
from rulestore.features.observations import Observations
from rulestore.features.safety import judge
from rulestore.features.values import value_table
from rulestore.runtime.choices import MatchSettings

_MATCH_SCHEMA = pl.Schema(
    {
        "pos": pl.String,
        "source": pl.String,
        "target": pl.String,
        "iteration": pl.Int64,
        "count": pl.Int64,
        "total": pl.Int64,
        "score": pl.Float64,
        "low": pl.Float64,
        "high": pl.Float64,
        "lemmas": pl.Int64,
        "agreement": pl.Float64,
        "safe": pl.Boolean,
    }
)


def match_frame(
    observations: Observations, settings: MatchSettings, *, by_pos: bool
) -> pl.DataFrame:
    parts = observations.parts_of_speech() if by_pos else [None]
    rows = [
        (pos, *row)
        for pos in parts
        for row in _match_rows(observations.with_pos(pos) if by_pos else observations, settings)
    ]
    frame = pl.DataFrame(rows, _MATCH_SCHEMA, orient="row")
    frame = frame if by_pos else frame.drop("pos")
    return frame if settings.method == "covariation" else frame.drop("iteration")


def score_matrix(observations: Observations, settings: MatchSettings) -> pl.DataFrame:
    """The first iteration's scores, but for features that `min_pairs` leaves undecided."""
    if settings.method == "covariation":
        scores = covariation.matrix(covariation.count_by_lemma(observations))
        scores = scores.filter(pl.col("total") >= settings.min_pairs)
    else:
        scores = predictability.matrix(observations)
    return scores.with_columns(pl.col("target").fill_null(NONE)).sort("source", "target")


def _match_rows(observations: Observations, settings: MatchSettings) -> Iterator[tuple[Any, ...]]:
    if settings.method == "covariation":
        for source, target, iteration, by_lemma in covariation.matches(observations, settings):
            safety = judge(value_table(observations.with_values(source, target)), by_lemma)
            scores = _scores(by_lemma, share_interval(by_lemma))
            yield source, target, iteration, *scores, *safety
        return
    changes = covariation.count_by_lemma(observations)
    for source, target in predictability.matches(observations, many_to_one=settings.many_to_one):
        cells = observations.with_values(source, target)
        table = value_table(cells)
        gains = predictability.gains_by_lemma(cells, table)
        safety = judge(table, covariation.support(changes, source, target))
        yield source, target, 1, *_scores(gains, gain_interval(gains)), *safety


def _scores(by_lemma: pl.DataFrame, interval: tuple[float, float]) -> tuple[Any, ...]:
    count, total = by_lemma["count"].sum(), by_lemma["total"].sum()
    return count, total, int(count) / int(total), *interval, (by_lemma["count"] > 0).sum()
