"""Orders of a head and its dependents, from the probability of each pair's order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rulestore.models import Candidates, Floats
from rulestore.models.extractor import FeatureExtractor
from rulestore.structures import IntArray, ranges

#: A head with more dependents than this, itself included, keeps them as they are.
MAX_MEMBERS = 15

#: The two answers to "which of these two comes first?": the first named, or the second.
EITHER = Candidates({"answer": np.array([1, 3])}, np.array([0.0, -0.5]))

#: `table[a][b]` is the log probability that member `a` comes before member `b`.
PairTable = list[list[float]]


class Order(NamedTuple):
    score: float
    members: tuple[int, ...]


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

    def tables(self, log_probabilities: Floats) -> dict[int, tuple[list[int], PairTable]]:
        """For each head: its family's nodes, and their table from both answers for each pair."""
        answers, nodes = iter(log_probabilities.tolist()), self.node.tolist()
        heads, starts, sizes = np.unique(self.head, return_index=True, return_counts=True)
        tables = {}
        for head, start, size in zip(heads.tolist(), starts.tolist(), sizes.tolist(), strict=True):
            table = [[0.0] * size for _ in range(size)]
            for one, other in combinations(range(size), 2):
                table[one][other], table[other][one] = next(answers), next(answers)
            tables[head] = (nodes[start : start + size], table)
        return tables


def score_order(table: PairTable, members: Sequence[int]) -> float:
    return sum(table[one][other] for one, other in combinations(members, 2))


def best_orders(table: PairTable, most: int, margin: float) -> list[Order]:
    """A beam search from left to right, in which each member pays for all that it precedes."""
    size = len(table)
    regret = [
        [table[a][b] - max(table[a][b], table[b][a]) for b in range(size)] for a in range(size)
    ]
    beam: list[tuple[float, tuple[int, ...], tuple[int, ...]]] = [(0.0, (), tuple(range(size)))]
    for _ in range(size):
        grown = [
            (score + sum([regret[member][other] for other in rest]), placed, rest, at)
            for score, placed, rest in beam
            for at, member in enumerate(rest)
        ]
        grown.sort(key=lambda entry: -entry[0])
        beam = [
            (score, (*placed, rest[at]), rest[:at] + rest[at + 1 :])
            for score, placed, rest, at in grown[: most + 4]
            if score >= grown[0][0] - margin
        ]
    return [Order(score_order(table, members), members) for _, members, _ in beam[:most]]
