"""Pairs of about one shape, stacked so that all their possible links make one dense array."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from rulestore.structures import IntArray, Pairs, Treebank

Floats = npt.NDArray[np.float32]
Numbers = npt.NDArray[np.int32]
Array = npt.NDArray[Any]

#: The row of a node that is not there. An array over nodes gets a last entry for it from `padded`.
PADDING = -1
#: A grid's arrays should fit the processor's cache.
_GRID_CELLS = 150_000
_HUGE_NODES = 300


@dataclass(frozen=True, eq=False)
class Grid:
    """The node rows of some pairs. Each cell of (pairs, sources, targets) may be a link."""

    source: IntArray  # (pairs, sources)
    target: IntArray  # (pairs, targets)

    @cached_property
    def source_mask(self) -> Floats:
        return (self.source != PADDING).astype(np.float32)

    @cached_property
    def target_mask(self) -> Floats:
        return (self.target != PADDING).astype(np.float32)

    @property
    def is_huge(self) -> bool:
        """Whether work that grows with the cube of a pair's size must be left out."""
        return bool(max(self.source.shape[1], self.target.shape[1]) > _HUGE_NODES)

    def mask(self) -> Floats:
        """(pairs, sources, targets): 1 for a cell between two nodes, and 0 for padding."""
        return self.source_mask[:, :, None] * self.target_mask[:, None, :]

    def even_shares(self) -> Floats:
        """(pairs, 1, 1): the probability of a link if all those of its pair are equally likely."""
        cells = self.source_mask.sum(1) * self.target_mask.sum(1)
        return np.asarray(cells[:, None, None] ** -0.5, np.float32)

    def spread(self, source_values: Array, target_values: Array) -> tuple[Array, Array]:
        """Two padded arrays over nodes, as (pairs, sources, 1) and (pairs, 1, targets)."""
        return source_values.take(self.source)[:, :, None], target_values.take(self.target)[:, None]

    def ends(self, cells: IntArray) -> tuple[IntArray, IntArray]:
        """The source and target rows of cells that are numbered flat."""
        line, place = np.divmod(cells, self.target.shape[1])
        return self.source.ravel()[line], self.target[line // self.source.shape[1], place]


def padded(values: npt.ArrayLike, dtype: npt.DTypeLike = np.float32, last: int = 0) -> Array:
    return np.append(values, last).astype(dtype)


def lay_out(pairs: Pairs, chosen: IntArray, *, depth_first: bool = False) -> list[Grid]:
    """Grids of the chosen pairs, with the nodes in file order or depth-first."""
    sides = pairs.source, pairs.target
    source_sizes, target_sizes = (side.sizes[chosen] for side in sides)
    # The more pairs there are, the narrower a class of sizes can be and still fill its grids.
    fineness = max(2.0, len(chosen) ** 0.5 / 12)
    source_class, target_class = (
        (np.log(np.maximum(sizes, 1)) * fineness).astype(np.int64)
        for sizes in (source_sizes, target_sizes)
    )
    order = np.lexsort((target_class, source_class))
    order = order[(source_sizes * target_sizes)[order] > 0]
    changes = (np.diff(source_class[order]) != 0) | (np.diff(target_class[order]) != 0)
    rows = [
        np.argsort(side.forest.preorder) if depth_first else np.arange(side.nodes.height)
        for side in sides
    ]
    grids = []
    for group in np.split(order, np.flatnonzero(changes) + 1) if len(order) else []:
        widest = max(source_sizes[group].max(), target_sizes[group].max())
        parts = min(len(group), 1 + len(group) * widest**2 // _GRID_CELLS)
        for part in np.array_split(chosen[group], parts):
            grids.append(Grid(_stack(sides[0], part, rows[0]), _stack(sides[1], part, rows[1])))
    return grids


def _stack(side: Treebank, sentences: IntArray, rows: IntArray) -> IntArray:
    places = np.arange(side.sizes[sentences].max())
    found = rows.take(side.starts[sentences, None] + places, mode="clip")
    return np.where(places < side.sizes[sentences, None], found, PADDING)


def row_sums(cells: Floats) -> Floats:
    # A product with ones is several times quicker than `sum` over so short an axis.
    return cells @ np.ones((cells.shape[2], 1), np.float32)  # (pairs, sources, 1)


def column_sums(cells: Floats) -> Floats:
    return np.ones((1, cells.shape[1]), np.float32) @ cells  # (pairs, 1, targets)
