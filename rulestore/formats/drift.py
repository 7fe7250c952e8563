"""Says where two sides that are paired by position come apart."""

from __future__ import annotations

import numpy as np
import polars as pl

from rulestore.structures import Treebank

#: Fewer sentences than this say too little through their lengths.
_ENOUGH_LENGTHS = 5


class Trail:
    """The little that is kept of each structure of a side: its size, place and id's number."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._parts: list[pl.DataFrame] = []

    def add(self, batch: Treebank) -> None:
        # Ids such as de-17 and en-17 differ, but their last numbers run in step.
        number = pl.col("id").str.extract(r"([0-9]{1,18})[^0-9]*$").cast(pl.Int64)
        file = pl.col("file").cast(pl.Categorical)
        self._parts.append(batch.sentences.select("size", file, "line", number=number))

    def __len__(self) -> int:
        return sum(part.height for part in self._parts)

    def column(self, name: str) -> pl.Series:
        return pl.concat([part[name] for part in self._parts])

    def place(self, structure: int) -> tuple[str, int]:
        return self.column("file")[structure], self.column("line")[structure]


def drift_by_ids(source: Trail, target: Trail) -> int | None:
    """The first pair whose ids differ in their numbers, if the sides number their ids alike."""
    shared = min(len(source), len(target))
    if not shared:
        return None
    left, right = source.column("number"), target.column("number")
    if left.has_nulls() or right.has_nulls():
        return None
    differing = np.flatnonzero((left[:shared] != right[:shared]).to_numpy())
    if not len(differing):
        return shared if len(source) != len(target) else None
    first = int(differing[0])
    one_is_missing = len(source) != len(target) and (left[0] in right or right[0] in left)
    return first if first or one_is_missing else None


def drift_by_lengths(source: Trail, target: Trail) -> int | None:
    """Where one gap in the shorter side makes the sentences' lengths agree best."""
    shorter, longer = sorted((source, target), key=len)
    count, gap = len(shorter), len(longer) - len(shorter)
    if count < _ENOUGH_LENGTHS:
        return None
    few, many = (np.log1p(side.column("size").to_numpy()) for side in (shorter, longer))
    few += many.mean() - few.mean()
    gain = np.abs(few - many[:count]) - np.abs(few - many[gap:])
    cost = np.concatenate([[0], np.cumsum(gain)])
    return count - int(np.argmin(cost[::-1]))


def describe_pair(source: Trail, target: Trail, pair: int) -> str:
    places = [side.place(pair) for side in (source, target) if pair < len(side)]
    spelled = " and ".join(f"{file}, line {line}" for file, line in places)
    return f"pair {pair + 1:,} ({spelled})"
