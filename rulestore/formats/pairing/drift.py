"""What sentence lengths and the numbers in ids say about where two sides come apart."""

import numpy as np
import polars as pl

from rulestore.formats.pairing.trail import Trail
from rulestore.structures import IntArray

#: Fewer sentences than this say too little through their lengths.
_ENOUGH_LENGTHS = 5
#: A difference of this many standard errors is taken to be no chance.
_EVIDENT = 3


def id_numbers(side: Trail) -> pl.Series:
    """Ids such as de-17 and en-17 differ, but their last numbers run in step."""
    return side["id"].str.extract(r"([0-9]{1,18})[^0-9]*$").cast(pl.Int64)


def first_running_number(side: Trail) -> int | None:
    """Where the ids start, if they only count the sentences, as those that parsers give do."""
    numbers = id_numbers(side)
    if numbers.has_nulls() or not (numbers.diff() == 1).all():
        return None
    return int(numbers[0])


def drift_by_ids(source: Trail, target: Trail) -> int | None:
    """The first pair whose ids differ in their numbers, if the sides number their ids alike."""
    shared = min(len(source), len(target))
    left, right = id_numbers(source), id_numbers(target)
    if left.has_nulls() or right.has_nulls():
        return None
    differing = np.flatnonzero((left[:shared] != right[:shared]).to_numpy())
    if not len(differing):
        return None
    first = int(differing[0])
    one_is_missing = len(source) != len(target) and (left[0] in right or right[0] in left)
    return first if first or one_is_missing else None


def drift_by_lengths(source: Trail, target: Trail) -> int | None:
    """Where one gap in the shorter side makes the sentences' lengths agree best."""
    shorter, longer = sorted((source, target), key=len)
    count, gap = len(shorter), len(longer) - len(shorter)
    if count < _ENOUGH_LENGTHS:
        return None
    few, many = np.log1p(shorter.sizes), np.log1p(longer.sizes)
    few += many.mean() - few.mean()
    gain = np.abs(few - many[:count]) - np.abs(few - many[gap:])
    cost = np.concatenate([[0], np.cumsum(gain)])
    return count - int(np.argmin(cost[::-1]))


def lengths_favour(source: Trail, target: Trail, one: IntArray, other: IntArray) -> int:
    """1 if lengths evidently agree better with the partners `one`, -1 with `other`, else 0."""
    left, right = np.log1p(source.sizes), np.log1p(target.sizes)
    difference = variance = 0.0
    for sign, partners in ((1, one), (-1, other)):
        rows = np.flatnonzero((one != other) & (partners >= 0))
        lengths = np.stack([left[rows], right[partners[rows]]])
        if len(rows) >= _ENOUGH_LENGTHS and np.ptp(lengths, axis=1).all():
            # Fisher's transformation makes a correlation about normal, with this variance.
            difference += sign * np.arctanh(np.clip(np.corrcoef(lengths)[0, 1], 0, 0.99))
            variance += 1 / (len(rows) - 3)
    return int(np.sign(difference)) if difference**2 > _EVIDENT**2 * variance else 0


def describe_pair(source: Trail, target: Trail, pair: int) -> str:
    places = [side.place(pair) for side in (source, target) if pair < len(side)]
    described = " and ".join(f"{file}, line {line}" for file, line in places)
    return f"pair {pair + 1:,} ({described})"
