"""Features of which a row may have any number, such as a word's features."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rulestore.models.keys import Keys
from rulestore.structures import IntArray, ranges


@dataclass(frozen=True, eq=False)
class Bags:
    """For each row, a run of `keys`. Rows may share a run, so one large bag costs only itself."""

    keys: Keys
    first: IntArray
    sizes: IntArray

    @classmethod
    def of(cls, bags: Sequence[Sequence[int]]) -> Bags:
        keys = np.fromiter(chain.from_iterable(bags), dtype=np.int64)
        return cls.end_to_end(keys, np.array([len(bag) for bag in bags], dtype=np.int64))

    @classmethod
    def end_to_end(cls, keys: Keys, sizes: IntArray) -> Bags:
        return cls(keys, np.cumsum(sizes) - sizes, sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, rows: IntArray) -> Bags:
        return Bags(self.keys, self.first[rows], self.sizes[rows])

    def cut_to(self, most: int) -> Bags:
        return Bags(self.keys, self.first, np.minimum(self.sizes, most))

    def places(self) -> IntArray:
        """Where in `keys` each row's are, row after row."""
        return ranges(self.first, self.sizes)
