"""Which matches are safe to rely on. Only counts decide: the features' names play no part."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from rulestore.features import covariation
from rulestore.features.confidence import wilson
from rulestore.features.observations import Observations, Scope
from rulestore.features.values import carried_values, value_table
from rulestore.store import Reader

#: The least share of the links with the source feature at which the value table must hold.
MIN_AGREEMENT = 0.8


class SafeFeature(NamedTuple):
    source: str
    target: str
    #: The source node's part of speech. None stands for nodes that have none.
    pos: str | None
    values: Mapping[str, str]


class Verdict(NamedTuple):
    #: The mean of the lemmas' own covariation scores.
    lemma_score: float
    agreement: float
    safe: bool
    values: Mapping[str, str]


def judge(observations: Observations, source: str, target: str, by_lemma: pl.DataFrame) -> Verdict:
    """A safe match covaries for most lemmas, and carries at least two values across reliably."""
    votes = by_lemma["count"] / by_lemma["total"]
    lemma_score = votes.sum() / max(len(votes), 1)
    is_general = len(votes) > 0 and wilson(lemma_score, len(votes))[0] > 0.5

    table = value_table(observations.with_values(source, target))
    values = carried_values(table)
    marked = table.drop_nulls("source_value")
    agreement = marked.drop_nulls().filter("best")["count"].sum() / max(marked["count"].sum(), 1)
    is_informative = table.filter("best")["target_value"].n_unique() > 1
    safe = is_general and is_informative and agreement >= MIN_AGREEMENT
    return Verdict(float(lemma_score), float(agreement), bool(safe), values)


def parts_of_speech(observations: Observations) -> list[str | None]:
    return observations.cells["pos"].unique().sort().to_list()


def safe_features(store: Reader, scope: Scope | None = None) -> list[SafeFeature]:
    """The safe matches of each part of speech, with their value tables."""
    observations = Observations.of(store, scope or Scope())
    found = []
    for pos in parts_of_speech(observations):
        some = observations.with_pos(pos)
        for source, target, _, by_lemma in covariation.matches(some):
            verdict = judge(some, source, target, by_lemma)
            if verdict.safe:
                found.append(SafeFeature(source, target, pos, verdict.values))
    return found
