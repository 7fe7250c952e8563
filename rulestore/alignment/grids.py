"""Pairs of about one shape, stacked so that all their possible links make one dense array.

A grid's arrays are indexed (pairs, sources, targets), but in memory the pairs vary fastest. NumPy's
inner loops then run over hundreds of pairs, and not over a dozen nodes. Results keep the order of
their operands, and only speed depends on it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from rulestore.structures import IntArray, Pairs, Treebank

Floats = npt.NDArray[np.float32]
Numbers = npt.NDArray[np.int32]
Array = npt.NDArray[Any]
#: Arrays of (pairs, sources, targets), each with its name.
Features = Iterator[tuple[str, Floats]]

#: The row of a node that is not there. An array over nodes gets a last entry for it from `padded`.
PADDING = -1
_HUGE_NODES = 300


class Layout(NamedTuple):
    """How pairs are shared out among grids. Few and large ones keep threads from waiting."""

    depth_first: bool = False
    #: The classes of sizes to a factor of e: the root of the number of pairs over `coarseness`,
    #: since more pairs can fill narrower classes, but at least `least_fineness`.
    coarseness: int = 24
    least_fineness: int = 4
    #: A class with fewer cells would cost more in calls than in arithmetic, so it joins others.
    least_cells: int = 8_000
    #: A grid's arrays should fit the processor's cache.
    most_cells: int = 120_000
    #: Larger pairs get a grid each. So few would fit in one that its inner loops would be short.
    lone_cells: float = 10_000


_USUAL = Layout()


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

    @cached_property
    def even_shares(self) -> Floats:
        """(pairs, 1, 1): the probability of a link if all those of its pair are equally likely."""
        cells = self.source_mask.sum(1) * self.target_mask.sum(1)
        return np.asarray(cells[:, None, None] ** -0.5, np.float32)

    def spread(self, source_values: Array, target_values: Array) -> tuple[Array, Array]:
        """Two padded arrays over nodes, as (pairs, sources, 1) and (pairs, 1, targets)."""
        source, target = source_values.take(self.source.T), target_values.take(self.target.T)
        return source.T[:, :, None], target.T[:, None]

    def ends(self, cells: IntArray) -> tuple[IntArray, IntArray]:
        """The source and target rows of cells, given by their places in `flat`."""
        source = cells // self.target.size
        in_target = cells - source * self.target.size
        pair = in_target % len(self.target)
        return self.source.T.take(source * len(self.source) + pair), self.target.T.take(in_target)

    def shaped(self, values: Array) -> Array:
        """The inverse of `flat`."""
        return values.reshape(self.source.shape[1], -1, len(self.source)).transpose(2, 0, 1)


def flat(cells: Array) -> Array:
    """An array of (pairs, sources, targets) in one line, with the pairs varying fastest."""
    return cells.transpose(1, 2, 0).ravel()


def gather(table: Array, places: Array) -> Array:
    """`table[places]`, for places of (pairs, sources, targets)."""
    # Wrapping is quicker than the check of bounds.
    return table.take(places.transpose(1, 2, 0), mode="wrap").transpose(2, 0, 1)


def at_least(values: Floats, least: float) -> Floats:
    # Twice as quick as `np.maximum` with a scalar.
    return values.clip(least, np.inf)


def padded(values: npt.ArrayLike, dtype: npt.DTypeLike = np.float32, last: int = 0) -> Array:
    found = np.empty(np.size(values) + 1, dtype)
    found[:-1], found[-1] = values, last
    return found


def lay_out(pairs: Pairs, chosen: IntArray, layout: Layout = _USUAL) -> list[Grid]:
    """Grids of the chosen pairs."""
    sides = pairs.source, pairs.target
    sizes = np.stack([side.sizes[chosen] for side in sides])  # (2, pairs)
    fineness = max(layout.least_fineness, len(chosen) ** 0.5 / layout.coarseness)
    classes = _size_classes(sizes, fineness)
    is_rare = np.bincount(classes, sizes.prod(0))[classes] < layout.least_cells
    classes[is_rare] = -1 - _size_classes(sizes[:, is_rare], 1)
    order = np.argsort(classes, kind="stable")
    order = order[sizes.min(0)[order] > 0]
    rows = [
        np.argsort(side.forest.preorder) if layout.depth_first else np.arange(side.nodes.height)
        for side in sides
    ]
    grids = []
    for group in np.split(order, np.flatnonzero(np.diff(classes[order])) + 1) if len(order) else []:
        shape = sizes[:, group].max(1)
        parts = 1 + len(group) * shape.max() ** 2 // layout.most_cells
        if parts > len(group) or shape.prod() > layout.lone_cells:
            parts = len(group)
        for part in np.array_split(chosen[group], parts):
            grids.append(Grid(_stack(sides[0], part, rows[0]), _stack(sides[1], part, rows[1])))
    return grids


def _size_classes(sizes: IntArray, fineness: float) -> IntArray:
    """A number for each pair, from its two sizes. No huge pair shares one with a smaller pair."""
    source, target = (np.log(np.maximum(sizes, 1)) * fineness).astype(np.int64)
    return np.asarray(
        (source * (target.max(initial=0) + 1) + target) * 2 + (sizes > _HUGE_NODES).any(0)
    )


def _stack(side: Treebank, sentences: IntArray, rows: IntArray) -> IntArray:
    places = np.arange(side.sizes[sentences].max())[:, None]
    found = rows.take(side.starts[sentences] + places, mode="clip")
    return np.where(places < side.sizes[sentences], found, PADDING).T


def row_sums(cells: Floats) -> Floats:
    """(pairs, sources, 1)"""
    if cells.flags.c_contiguous:
        # A product with ones is several times quicker than `sum` over so short an axis.
        return cells @ np.ones((cells.shape[2], 1), np.float32)
    return cells.sum(2, keepdims=True)


def column_sums(cells: Floats) -> Floats:
    """(pairs, 1, targets)"""
    if cells.flags.c_contiguous:
        return np.ones((1, cells.shape[1]), np.float32) @ cells
    return cells.sum(1, keepdims=True)
