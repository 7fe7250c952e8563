"""Numbers for keys and texts, and sums by number."""

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.alignment.grids import Array, Floats, Numbers
from rulestore.structures import IntArray

#: Fibonacci hashing: 2 to the power of 64, over the golden ratio.
_MULTIPLIER = 0x9E3779B97F4A7C15
#: So many keys at a time stay in the processor's cache.
_BLOCK = 1 << 16
#: Sorting is as quick for fewer keys than this.
_FEW_KEYS = 2_000


def number_keys(keys: Array) -> tuple[Array, Numbers]:
    """The distinct keys, and each key's place among them. Keys are signed, but not negative.

    All keys are written into a hash table at once, and those that another overwrote go into a
    smaller one. That is several times quicker than `np.unique` or Arrow's dictionaries.
    """
    if len(keys) < _FEW_KEYS:
        distinct, places = np.unique(keys, return_inverse=True)
        return distinct, places.astype(np.int32)
    bits, width, unsigned = len(keys).bit_length() - 1, 8 * keys.itemsize, f"u{keys.itemsize}"
    multiplier = _MULTIPLIER >> (64 - width)
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(keys), _BLOCK)]
    table, numbers = np.full(1 << bits, -1, keys.dtype), np.empty(len(keys), np.int32)
    for block in blocks:
        numbers[block] = keys[block].view(unsigned) * multiplier >> (width - bits)
        table[numbers[block].astype(np.intp)] = keys[block]
    taken = np.flatnonzero(table >= 0)
    distinct = table[taken]
    del table
    number_of_slot = np.empty(1 << bits, np.int32)
    number_of_slot[taken] = np.arange(len(taken))
    is_lost = np.empty(len(keys), bool)
    for block in blocks:
        numbers[block] = number_of_slot.take(numbers[block])
        is_lost[block] = distinct.take(numbers[block]) != keys[block]
    lost = np.flatnonzero(is_lost)
    others, among_others = number_keys(keys[lost])
    numbers[lost] = len(distinct) + among_others
    return np.concatenate([distinct, others]), numbers


def numbers_among(texts: pl.Series, names: pl.Series) -> IntArray:
    """Each text's place among the names, from 1. A null or any other text gets 0."""
    places = np.arange(1, len(names) + 1)
    return texts.replace_strict(names, places, default=0, return_dtype=pl.Int64).to_numpy()


def total_by(groups: npt.NDArray[np.integer], amounts: npt.ArrayLike, size: int = 0) -> Floats:
    """The sum for each group, of which there are at least `size`."""
    return np.bincount(groups, amounts, size).astype(np.float32)
