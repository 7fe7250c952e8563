"""Which matches are safe to rely on. Only counts decide: the features' names play no part."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from rulestore.features import covariation
from rulestore.features.confidence import share_interval
from rulestore.features.observations import Observations, Scope
from rulestore.features.values import carried_values, value_table
from rulestore.runtime.choices import MatchSettings
from rulestore.store import Reader

#: One very common lemma widens the interval however many others agree. So this score, over this
#: many lemmas, stands in for an interval that lies above one half.
BROAD_SCORE, BROAD_LEMMAS = 2 / 3, 20
#: Of the links with the source feature, the share that must have the target feature too.
MIN_PRESENCE = 2 / 3
#: Of the links with both features, the share at which the value table must hold.
MIN_AGREEMENT = 0.8


class SafeFeature(NamedTuple):
    source: str
    target: str
    #: The source node's part of speech. None stands for nodes that have none.
    pos: str | None
    values: Mapping[str, str]


class Safety(NamedTuple):
    #: None where no link has both features.
    agreement: float | None
    safe: bool


def judge(table: pl.DataFrame, by_lemma: pl.DataFrame) -> Safety:
    """A safe match covaries across lemmas, and its value table is reliable and says something."""
    marked, both = table.drop_nulls("source_value"), table.drop_nulls()
    presence = _total(both) / max(_total(marked), 1)
    agreement = _total(both.filter("best")) / _total(both) if both.height else None
    safe = (
        _covaries(by_lemma)
        and presence >= MIN_PRESENCE
        and (agreement or 0) >= MIN_AGREEMENT
        and table.filter("best")["target_value"].n_unique() > 1
    )
    return Safety(agreement, safe)


def _covaries(by_lemma: pl.DataFrame) -> bool:
    lemmas = (by_lemma["count"] > 0).sum()
    if lemmas >= BROAD_LEMMAS and _total(by_lemma) / _total(by_lemma, "total") >= BROAD_SCORE:
        return True
    return lemmas > 0 and share_interval(by_lemma)[0] > 0.5


def _total(frame: pl.DataFrame, column: str = "count") -> int:
    return int(frame[column].sum())


def safe_features(store: Reader, reverse: bool = False) -> list[SafeFeature]:
    """The safe matches of each part of speech, with their value tables."""
    observations, found = Observations.of(store, Scope(reverse)), []
    for pos in observations.parts_of_speech():
        some = observations.with_pos(pos)
        for source, target, _, by_lemma in covariation.matches(some, MatchSettings()):
            table = value_table(some.with_values(source, target))
            if judge(table, by_lemma).safe:
                found.append(SafeFeature(source, target, pos, carried_values(table)))
    return found
