"""All the ways to give one sentence, packed: each item has hyperedges, which name other items."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rulestore.models import ABSENT, Floats, Keys
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray

#: The `item` of a symbol that is a word, and the `parent` of one at the top of its hyperedge.
NONE = -1
#: The most symbols on each side of a head whose family is too wide to be ordered.
_GROUP = 6


class Symbol(NamedTuple):
    """A target word, or a variable that the translation of an item fills."""

    item: int = NONE
    #: The place in the hyperedge of the word that this symbol hangs from.
    parent: int = NONE
    #: What the two language models see of a word.
    form: int = ABSENT
    lemma: int = ABSENT
    #: The searches read no more. These number the word and its relation, if that is known.
    word: int = NONE
    relation: int = NONE
    #: The source node that a word stands for, or was inserted for.
    origin: int = NONE
    inserted: int = False
    #: Whether a stored rule gave the edge to its parent.
    by_rule: int = False


# The same fields as the columns of a table.
ITEM, PARENT, FORM, LEMMA, WORD, RELATION, ORIGIN, INSERTED, BY_RULE = range(len(Symbol._fields))


class Derivations(NamedTuple):
    """Best first."""

    #: (derivations, items): the hyperedges that each takes, and then `NONE`.
    hyperedges: IntArray
    #: (derivations, 3): the values of the features that `SearchWeights` weighs.
    values: Floats


class SearchWeights(NamedTuple):
    """The weights of the features that look across hyperedges."""

    string_model: float
    dependency_model: float
    #: That of the trees that the words fall into, less one.
    fragments: float


class Yields(NamedTuple):
    """The words of some derivations, end to end and left to right."""

    #: Rows of the symbols: each word's own, and the one that holds the edge to its head.
    symbol: IntArray
    edge: IntArray
    #: The head's place in the same derivation, or `NONE`.
    head: IntArray
    sizes: IntArray


@dataclass(frozen=True, eq=False)
class Hypergraph:
    """Each item comes after those that its hyperedges name, so the last is the whole."""

    #: (symbols, fields of `Symbol`): the target side of each hyperedge in turn, in word order.
    symbols: Keys
    #: The bounds of each hyperedge's symbols, and of each item's hyperedges.
    starts: IntArray
    item_starts: IntArray

    @classmethod
    def of(cls, items: Sequence[Sequence[Sequence[Symbol]]]) -> Hypergraph:
        hyperedges = [hyperedge for item in items for hyperedge in item]
        return cls(
            np.array([symbol for each in hyperedges for symbol in each], dtype=np.int64).reshape(
                -1, len(Symbol._fields)
            ),
            np.cumsum([0, *map(len, hyperedges)]),
            np.cumsum([0, *map(len, items)]),
        )

    @property
    def item_count(self) -> int:
        return len(self.item_starts) - 1

    def target_side(self, hyperedge: int) -> list[Symbol]:
        rows = self.symbols[self.starts[hyperedge] : self.starts[hyperedge + 1]]
        return list(map(Symbol._make, rows.tolist()))

    def yields(self, taken: IntArray) -> Yields:
        """Of derivations, given as their hyperedges."""
        words = np.append(
            np.diff(np.cumsum(np.append(0, self.symbols[:, ITEM] == NONE))[self.starts]), 0
        )
        sizes = words[taken].sum(axis=1)
        found = np.empty((3, sizes.sum()), np.int64)
        _read_off(self.symbols, self.starts, self.item_starts, taken, *found)
        return Yields(found[0], found[1], found[2], sizes)


def group_wide_family(
    head: int, members: list[int], groups: list[list[int]], first: int
) -> list[int]:
    """The members in their order, runs of them joined into new items until they are few.

    Each new item is added to `groups`, and has its place there plus `first` as its number.
    """
    at = members.index(head)
    sides = [members[:at], members[at + 1 :]]
    for side in sides:
        while len(side) > _GROUP:
            runs = [side[start : start + _GROUP] for start in range(0, len(side), _GROUP)]
            side[:] = range(first + len(groups), first + len(groups) + len(runs))
            groups += runs
    return [*sides[0], head, *sides[1]]


@kernel()
def _read_off(
    symbols: Keys,
    starts: IntArray,
    item_starts: IntArray,
    taken: IntArray,
    words: IntArray,
    edges: IntArray,
    heads: IntArray,
) -> None:
    items, done = len(item_starts) - 1, 0
    item_of, place_of = np.empty(len(starts), np.int64), np.empty(len(symbols), np.int64)
    for item in range(items):
        for hyperedge in range(item_starts[item], item_starts[item + 1]):
            item_of[hyperedge] = item
    # For each item: its hyperedge, its next symbol, the item that names it, and the symbols that
    # give its top words their edge and their head.
    chosen, cursor = np.empty(items, np.int64), np.empty(items, np.int64)
    above, top_edge = np.empty(items, np.int64), np.empty(items, np.int64)
    top_head = np.empty(items, np.int64)
    for number in range(len(taken)):
        for hyperedge in taken[number]:
            if hyperedge != NONE:
                chosen[item_of[hyperedge]], cursor[item_of[hyperedge]] = (
                    hyperedge,
                    starts[hyperedge],
                )
        item, first = items - 1, done
        above[item] = top_edge[item] = top_head[item] = NONE
        while item != NONE:
            row = cursor[item]
            if row == starts[chosen[item] + 1]:
                item = above[item]
                continue
            cursor[item], edge, head = row + 1, top_edge[item], top_head[item]
            if symbols[row, PARENT] != NONE:
                edge, head = row, starts[chosen[item]] + symbols[row, PARENT]
            below = symbols[row, ITEM]
            if below != NONE:
                above[below], top_edge[below], top_head[below], item = item, edge, head, below
            else:
                words[done], edges[done], heads[done], place_of[row] = row, edge, head, done - first
                done += 1
        for word in range(first, done):
            if heads[word] != NONE:
                heads[word] = place_of[heads[word]]
