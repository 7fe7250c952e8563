"""Tree walks over flat arrays, one level of all the trees at a time."""

from functools import cached_property

import numpy as np
import numpy.typing as npt

IntArray = npt.NDArray[np.int64]
BoolArray = npt.NDArray[np.bool_]


def ranges(starts: IntArray, sizes: IntArray) -> IntArray:
    """`range(start, start + size)` for each start and size, end to end."""
    before = np.cumsum(sizes) - sizes
    return np.repeat(starts - before, sizes) + np.arange(sizes.sum(), dtype=np.int64)


def stable_order(keys: IntArray) -> IntArray:
    """Keys that go by sentence are nearly in order, and for those the stable sort is quickest."""
    return np.argsort(keys, kind="stable")


def dense_ranks(keys: IntArray) -> IntArray:
    """For each key, the number of distinct ones below it."""
    order = stable_order(keys)
    rising = keys[order]
    ranks = np.zeros(len(keys), np.int64)
    ranks[order[1:]] = np.cumsum(rising[1:] != rising[:-1])
    return ranks


class Forest:
    """Many trees in one array: `parent[i]` is a row of the same array, or -1 for a top."""

    def __init__(self, parent: IntArray) -> None:
        self.parent = parent

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def child_counts(self) -> IntArray:
        return np.bincount(self.parent + 1, minlength=len(self) + 1)[1:]

    @cached_property
    def _by_parent(self) -> tuple[IntArray, IntArray]:
        order = stable_order(self.parent)
        tops = len(self) - self.child_counts.sum()
        return order, tops + np.cumsum(self.child_counts) - self.child_counts

    def children(self, rows: IntArray) -> IntArray:
        """The children of each row in turn, in row order."""
        order, first = self._by_parent
        return order[ranges(first[rows], self.child_counts[rows])]

    @cached_property
    def levels(self) -> list[IntArray]:
        """The rows at each depth, siblings together. No level holds a row on or under a cycle."""
        levels, rows = [], np.flatnonzero(self.parent < 0)
        while len(rows):
            levels.append(rows)
            rows = self.children(rows)
        return levels

    @cached_property
    def depth(self) -> IntArray:
        """0 for a top, and -1 for a row on or under a cycle."""
        depth = np.full(len(self), -1, dtype=np.int64)
        for level, rows in enumerate(self.levels):
            depth[rows] = level
        return depth

    def fold_up(self, combine: np.ufunc, values: IntArray) -> IntArray:
        """For each row, `combine` over its own value and those of all its descendants."""
        folded = values.copy()
        for rows in reversed(self.levels[1:]):
            combine.at(folded, self.parent[rows], folded[rows])
        return folded

    @cached_property
    def subtree_sizes(self) -> IntArray:
        return self.fold_up(np.add, np.ones(len(self), dtype=np.int64))

    @cached_property
    def preorder(self) -> IntArray:
        """Each row's place in a depth-first walk of all the trees, siblings in row order."""
        place = np.zeros(len(self), dtype=np.int64)
        above = None
        for rows in self.levels:
            sizes = self.subtree_sizes[rows]
            place[rows] = np.cumsum(sizes) - sizes
            if above is not None:
                below = self.subtree_sizes[above] - 1
                shift = place[above] + 1 - (np.cumsum(below) - below)
                place[rows] += np.repeat(shift, self.child_counts[above])
            above = rows
        return place

    def nearest_marked(self, marked: BoolArray) -> IntArray:
        """For each row, itself if it is marked, else its nearest marked ancestor, else -1."""
        nearest = np.where(marked, np.arange(len(self)), -1)
        for rows in self.levels[1:]:
            unmarked = rows[~marked[rows]]
            nearest[unmarked] = nearest[self.parent[unmarked]]
        return nearest
