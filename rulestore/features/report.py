"""Either method's matches and scores, as frames."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

import polars as pl

from rulestore.features import covariation, predictability
from rulestore.features.confidence import gain_interval, share_interval
from rulestore.features.observations import Observations
from rulestore.features.safety import judge, parts_of_speech
from rulestore.features.values import value_table
from rulestore.runtime.errors import UsageError

MatchMethod = Literal["covariation", "predictability"]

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


@dataclass(frozen=True)
class MatchSettings:
    name: MatchMethod = "covariation"
    min_pairs: int = covariation.MIN_PAIRS
    iterations: int = covariation.ITERATIONS
    many_to_one: bool = False

    def __post_init__(self) -> None:
        if self.name not in get_args(MatchMethod):
            raise UsageError(f"the method is covariation or predictability, not {self.name!r}")


def match_frame(observations: Observations, method: MatchSettings, *, by_pos: bool) -> pl.DataFrame:
    parts = parts_of_speech(observations) if by_pos else [None]
    rows = [
        (pos, *row)
        for pos in parts
        for row in _match_rows(observations.with_pos(pos) if by_pos else observations, method)
    ]
    frame = pl.DataFrame(rows, _MATCH_SCHEMA, orient="row")
    frame = frame if by_pos else frame.drop("pos")
    return frame if method.name == "covariation" else frame.drop("iteration")


def score_matrix(observations: Observations, method: MatchSettings) -> pl.DataFrame:
    """Every (source, target) of the first iteration that has a count, with its score."""
    if method.name == "covariation":
        scores = covariation.named(covariation.matrix(covariation.count_by_lemma(observations)))
    else:
        scores = predictability.matrix(observations)
    return scores.sort("source", "target")


def _match_rows(observations: Observations, method: MatchSettings) -> Iterator[tuple[Any, ...]]:
    if method.name == "covariation":
        for source, target, iteration, by_lemma in covariation.matches(
            observations,
            min_pairs=method.min_pairs,
            iterations=method.iterations,
            many_to_one=method.many_to_one,
        ):
            verdict = judge(value_table(observations.with_values(source, target)), by_lemma)
            yield (
                source,
                target,
                iteration,
                *_scores(by_lemma, share_interval(by_lemma)),
                *verdict[:2],
            )
        return
    changes = covariation.count_by_lemma(observations)
    for source, target in predictability.matches(observations, many_to_one=method.many_to_one):
        cells = observations.with_values(source, target)
        table = value_table(cells)
        gains = predictability.gains_by_lemma(cells, table)
        verdict = judge(table, covariation.support(changes, source, target))
        yield source, target, 1, *_scores(gains, gain_interval(gains)), *verdict[:2]


def _scores(by_lemma: pl.DataFrame, interval: tuple[float, float]) -> tuple[Any, ...]:
    count, total = by_lemma["count"].sum(), by_lemma["total"].sum()
    return count, total, int(count) / int(total), *interval, (by_lemma["count"] > 0).sum()
