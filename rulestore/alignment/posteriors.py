"""The links that a model finds likely, and the one-to-one links chosen from them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rulestore.alignment.grids import Array, Floats, Grid, Numbers, column_sums, flat
from rulestore.alignment.grouping import number_keys
from rulestore.structures import IntArray

_SURE_OF_THE_WORD = 0.5
_SINKHORN_STEPS = 8


class Posteriors(NamedTuple):
    """The possible links that have any probability. Each array is (links,)."""

    source: IntArray
    target: IntArray
    word_pair: Numbers
    probability: Floats

    @classmethod
    def of(cls, grid: Grid, cell_pairs: Numbers, probabilities: Floats) -> Posteriors:
        """From two arrays of (pairs, sources, targets)."""
        values = flat(probabilities)
        cells = np.flatnonzero(values > 0)
        return cls(*grid.ends(cells), flat(cell_pairs).take(cells), values.take(cells))

    @classmethod
    def empty(cls) -> Posteriors:
        rows = np.zeros(0, np.int64)
        return cls(rows, rows, rows.astype(np.int32), rows.astype(np.float32))

    @classmethod
    def concat(cls, parts: Sequence[Posteriors]) -> Posteriors:
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    @property
    def rows(self) -> tuple[IntArray, IntArray]:
        return self.source, self.target

    def take(self, links: Array) -> Posteriors:
        """By their places, or by a mask."""
        places = np.flatnonzero(links) if links.dtype == bool else links
        return Posteriors._make(column.take(places) for column in self)

    def one_to_one(self, least: float) -> Posteriors:
        """Likeliest first, each link whose two nodes are both still free.

        A node that is sure of its word, but torn between many nodes with that word, gets one too.
        """
        _, word = number_keys(self.source << 32 | self.word_pair)
        is_sure = np.bincount(word, self.probability)[word] >= _SURE_OF_THE_WORD
        likely = np.flatnonzero((self.probability >= least) | is_sure)
        # Rounding keeps the last bits, which differ between processors, from breaking ties.
        rounded = self.probability[likely].round(4)
        waiting = likely[np.lexsort((self.target[likely], self.source[likely], -rounded))]
        chosen = [waiting[:0]]
        while len(waiting):
            source, target = self.source[waiting], self.target[waiting]
            best = _is_first(source) & _is_first(target)
            chosen.append(waiting[best])
            waiting = waiting[~np.isin(source, source[best]) & ~np.isin(target, target[best])]
        return self.take(np.concatenate(chosen))


def sinkhorn(odds: Array) -> Floats:
    """Scale (pairs, sources, targets) until each node's links, and its having none, sum to 1."""
    # This start is right for a link with no rival, which from 1 would take very many steps.
    target_free = 1 / np.sqrt(1 + column_sums(odds)[:, 0])  # (pairs, targets)
    for _ in range(_SINKHORN_STEPS):
        source_free = 1 / (1 + np.einsum("pst,pt->ps", odds, target_free))
        target_free = 1 / (1 + np.einsum("pst,ps->pt", odds, source_free))
    return np.asarray(odds * source_free[:, :, None] * target_free[:, None], np.float32)


def _is_first(rows: IntArray) -> npt.NDArray[np.bool_]:
    places = np.arange(len(rows))
    first = np.full(rows.max() + 1, len(rows))
    np.minimum.at(first, rows, places)
    return np.asarray(first[rows] == places)
