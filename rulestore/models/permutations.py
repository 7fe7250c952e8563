"""Orders of a head and its dependents, from the probability of each pair's order."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulestore.models import Candidates, Floats
from rulestore.models.extractor import FeatureExtractor
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray, ranges

#: A head with more dependents than this, itself included, keeps them as they are.
MAX_MEMBERS = 15
#: An order is one number, with this many bits for each member: its place from the left.
PLACE_BITS = 4
_PLACE = 2**PLACE_BITS - 1

#: The two answers to "which of these two comes first?": the first named, or the second.
EITHER = Candidates({"answer": np.array([1, 3])}, np.array([0.0, -0.5]))


def order_of(members: list[int]) -> int:
    """From the members, left to right."""
    return sum(place << PLACE_BITS * member for place, member in enumerate(members))


def members_of(order: int, size: int) -> list[int]:
    return sorted(range(size), key=lambda member: (order >> PLACE_BITS * member) & _PLACE)


#: For each size of family, the order that changes nothing.
UNCHANGED = np.array([order_of(list(range(size))) for size in range(MAX_MEMBERS + 1)])


@dataclass(frozen=True, eq=False)
class Families:
    """Each head that has dependents, with them. A head is a member of its own family."""

    # For each member, family by family.
    head: IntArray
    node: IntArray

    @classmethod
    def of(cls, extractor: FeatureExtractor, rank: IntArray) -> Families:
        """The members of a family stand in order of `rank`."""
        counts = extractor.forest.child_counts
        heads = np.flatnonzero((counts > 0) & (counts < MAX_MEMBERS))
        children = extractor.forest.children(heads)
        head, node = np.append(heads, extractor.parent[children]), np.append(heads, children)
        order = np.lexsort((rank[node], head))
        return cls(head[order], node[order])

    @cached_property
    def first(self) -> IntArray:
        """For each member, the first member of its family."""
        return np.searchsorted(self.head, self.head)

    @cached_property
    def pairs(self) -> tuple[IntArray, IntArray]:
        """Every two members of a family, in the order of `itertools.combinations`."""
        members = np.arange(len(self.head))
        later = np.searchsorted(self.head, self.head, side="right") - members - 1
        return np.repeat(members, later), ranges(members + 1, later)

    @cached_property
    def heads(self) -> IntArray:
        return self.head[self.node == self.head]

    def sizes(self, heads: IntArray) -> IntArray:
        return np.searchsorted(self.head, heads, side="right") - np.searchsorted(self.head, heads)

    def nodes(self, head: int) -> list[int]:
        return self.node[slice(*np.searchsorted(self.head, [head, head + 1]))].tolist()


@dataclass(frozen=True, eq=False)
class PairOrders:
    families: Families
    #: (pairs, 2): the log probabilities that the first of a pair comes first, and that it does not.
    scores: Floats

    def best(self, most: int, margin: float) -> tuple[IntArray, IntArray]:
        """Up to `most` orders for each family, after the head of each."""
        heads = self.families.heads
        orders = np.full((len(heads), most), -1)
        _best_orders(*self._runs(heads), self.scores, margin, orders)
        return np.repeat(heads, most)[orders.ravel() >= 0], orders[orders >= 0]

    def score(self, heads: IntArray, orders: IntArray) -> tuple[Floats, IntArray]:
        """The log probability of each order, and the pairs that it swaps."""
        totals, swaps = np.zeros(len(heads)), np.zeros(len(heads), np.int64)
        _score_orders(*self._runs(heads), self.scores, np.array(orders, np.int64), totals, swaps)
        return totals, swaps

    def _runs(self, heads: IntArray) -> tuple[IntArray, IntArray]:
        """Each family's first pair, and its size."""
        families = self.families
        return np.searchsorted(families.head[families.pairs[0]], heads), families.sizes(heads)


@kernel()
def _score_orders(
    first: IntArray,
    sizes: IntArray,
    scores: Floats,
    orders: IntArray,
    totals: Floats,
    swaps: IntArray,
) -> None:
    for number in range(len(orders)):
        pair, order = first[number], orders[number]
        for one in range(sizes[number]):
            for other in range(one + 1, sizes[number]):
                place = (order >> PLACE_BITS * one) & _PLACE
                swapped = int(place > (order >> PLACE_BITS * other) & _PLACE)
                totals[number] += scores[pair, swapped]
                swaps[number] += swapped
                pair += 1


@kernel()
def _best_orders(
    first: IntArray, sizes: IntArray, scores: Floats, margin: float, orders: IntArray
) -> None:
    """A beam search from left to right, in which each member pays for all that it precedes."""
    width, regret = orders.shape[1] + 4, np.zeros((MAX_MEMBERS, MAX_MEMBERS))
    # Two beams in turn, best first: a score, and then an order so far with the members it has.
    totals, states = np.empty((2, width + 1)), np.empty((2, width + 1, 2), np.int64)
    for family in range(len(orders)):
        pair, size, count = first[family], sizes[family], 1
        for one in range(size):
            for other in range(one + 1, size):
                best = max(scores[pair, 0], scores[pair, 1])
                regret[one, other], regret[other, one] = (
                    scores[pair, 0] - best,
                    scores[pair, 1] - best,
                )
                pair += 1
        totals[0, 0], states[0, 0, 0], states[0, 0, 1] = 0, 0, 0
        for place in range(size):
            old, new, grown = place % 2, 1 - place % 2, 0
            for entry in range(count):
                for member in range(size):
                    placed, total = states[old, entry, 1] | 1 << member, totals[old, entry]
                    if placed == states[old, entry, 1]:
                        continue
                    for other in range(size):
                        total += 0 if placed >> other & 1 else regret[member, other]
                    at, grown = grown, min(grown + 1, width)
                    while at > 0 and totals[new, at - 1] < total:
                        totals[new, at] = totals[new, at - 1]
                        states[new, at, 0], states[new, at, 1] = (
                            states[new, at - 1, 0],
                            states[new, at - 1, 1],
                        )
                        at -= 1
                    totals[new, at], states[new, at, 1] = total, placed
                    states[new, at, 0] = states[old, entry, 0] | place << PLACE_BITS * member
            count = grown
            while totals[new, count - 1] < totals[new, 0] - margin:
                count -= 1
        for entry in range(min(count, orders.shape[1])):
            orders[family, entry] = states[size % 2, entry, 0]
