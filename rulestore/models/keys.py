"""Texts, and tuples of texts, as 64-bit keys that are the same in every process and release."""

from functools import lru_cache, reduce
from hashlib import blake2b
from typing import Any

import numpy as np
import numpy.typing as npt
import polars as pl
from numba.extending import register_jitable

from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray

Keys = npt.NDArray[np.int64]
Floats = npt.NDArray[np.floating[Any]]

#: The key of no text. Every real key is odd.
ABSENT = 0
#: Up to so many texts are looked up sooner than their distinct ones are found.
_FEW_TEXTS = 2_000


@lru_cache(maxsize=1 << 17)
def key_of(text: str) -> int:
    digest = blake2b(text.encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True) | 1


def keys_of(texts: pl.Series) -> Keys:
    if len(texts) <= _FEW_TEXTS:
        found = [ABSENT if each is None else key_of(each) for each in texts.to_list()]
        return np.array(found, dtype=np.int64)
    distinct = texts.drop_nulls().unique()
    keys = np.array([*map(key_of, distinct.to_list()), ABSENT], dtype=np.int64)
    codes = texts.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64).fill_null(-1)
    return keys[codes.to_numpy()]


@register_jitable
def extend(key: Any, part: Any) -> Any:
    """The key of a tuple, from that of its start and its last part. For arrays and kernels."""
    mixed = (key * 0x2545F4914F6CDD1D + part) * 0x5851F42D4C957F2D
    return (mixed ^ (mixed >> 29)) | 1


def mix(first: npt.NDArray[Any], *others: npt.NDArray[Any] | int) -> Keys:
    """The key of each row's tuple. The columns hold keys or small numbers."""
    return reduce(extend, others, first.astype(np.int64, copy=False))


def pick(keys: Keys, rows: IntArray) -> Keys:
    """`keys[rows]`, where row -1 gives `ABSENT`."""
    picked = keys[rows]
    picked[rows < 0] = ABSENT
    return picked


def occurrences(keys: Keys) -> IntArray:
    """For each row, the number of rows with its key."""
    _, key_of_row, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[key_of_row]


def runs_of(column: Keys, keys: Keys, most: int) -> tuple[IntArray, IntArray]:
    """Where each key starts in a sorted column, and how many rows it has, up to `most`."""
    first = np.searchsorted(column, keys)
    return first, np.minimum(np.searchsorted(column, keys, side="right") - first, most)


def distinct_rows(table: npt.NDArray[Any]) -> tuple[IntArray, IntArray]:
    """The first row of each kind, and the kind of each row. It needs no sort."""
    slots = np.zeros((1 << (len(table) * 3 // 2 + 1).bit_length(), 2), dtype=np.int64)
    first, kinds = np.empty((2, len(table)), dtype=np.int64)
    return first[: _number_rows(np.ascontiguousarray(table), slots, first, kinds)], kinds


class KeyTable:
    """Finds the place of a key in an array of distinct keys, from Python or from a kernel."""

    def __init__(self, keys: Keys) -> None:
        #: (a power of two, 2): a key or `ABSENT`, and its place.
        self.slots = np.zeros((1 << (len(keys) * 3 // 2 + 1).bit_length(), 2), dtype=np.int64)
        _fill(self.slots, np.array(keys))

    def find(self, keys: Keys) -> npt.NDArray[np.int32]:
        """The place of each key, or -1."""
        places = np.empty(keys.size, dtype=np.int32)
        _find_all(self.slots, keys.flatten(), places)
        return places.reshape(keys.shape)


@kernel()
def find(slots: Keys, key: int) -> int:
    mask = len(slots) - 1
    slot = (key >> 1) & mask
    while slots[slot, 0] != ABSENT:
        if slots[slot, 0] == key:
            return slots[slot, 1]
        slot = (slot + 1) & mask
    return -1


@kernel()
def _fill(slots: Keys, keys: Keys) -> None:
    mask = len(slots) - 1
    for place in range(len(keys)):
        slot = (keys[place] >> 1) & mask
        while slots[slot, 0] != ABSENT:
            slot = (slot + 1) & mask
        slots[slot, 0], slots[slot, 1] = keys[place], place


@kernel()
def _find_all(slots: Keys, keys: Keys, places: npt.NDArray[np.int32]) -> None:
    for number in range(len(keys)):
        places[number] = find(slots, keys[number])


@kernel()
def _number_rows(table: npt.NDArray[Any], slots: Keys, first: IntArray, kinds: IntArray) -> int:
    mask, count = len(slots) - 1, 0
    for row in range(len(table)):
        key = mask  # From a constant, the compiler would see the overflow coming and give up.
        for column in range(table.shape[1]):
            key = extend(key, table[row, column])
        slot = (key >> 1) & mask
        while slots[slot, 0] != ABSENT and slots[slot, 0] != key:
            slot = (slot + 1) & mask
        if slots[slot, 0] == ABSENT:
            slots[slot, 0], slots[slot, 1], first[count], count = key, count, row, count + 1
        kinds[row] = slots[slot, 1]
    return count
