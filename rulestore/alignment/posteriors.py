"""The links that a model finds likely, and the one-to-one links chosen from them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rulestore.alignment.grids import Floats, Grid
from rulestore.alignment.word_pairs import Numbers, number_keys
from rulestore.structures import IntArray

#: The source and target node rows of some links.
LinkRows = tuple[IntArray, IntArray]

_SURE_OF_THE_WORD = 0.5


class Posteriors(NamedTuple):
    """The possible links that have any probability. Each array is (links,)."""

    source: IntArray
    target: IntArray
    word_pair: Numbers
    probability: Floats

    @classmethod
    def of(cls, grid: Grid, cell_pairs: Numbers, probabilities: Floats) -> Posteriors:
        """From two arrays of (pairs, sources, targets)."""
        cells = np.flatnonzero(probabilities > 0)
        return cls(*grid.ends(cells), cell_pairs.ravel()[cells], probabilities.ravel()[cells])

    @classmethod
    def empty(cls) -> Posteriors:
        rows = np.zeros(0, np.int64)
        return cls(rows, rows, rows.astype(np.int32), rows.astype(np.float32))

    @classmethod
    def concat(cls, parts: Sequence[Posteriors]) -> Posteriors:
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def one_to_one(self, least: float) -> LinkRows:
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
        links = np.concatenate(chosen)
        return self.source[links], self.target[links]


def _is_first(rows: IntArray) -> npt.NDArray[np.bool_]:
    places = np.arange(len(rows))
    first = np.full(rows.max() + 1, len(rows))
    np.minimum.at(first, rows, places)
    return np.asarray(first[rows] == places)
