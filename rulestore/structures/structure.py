"""One parsed sentence, for work that handles a sentence at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rulestore.structures.bundles import Features

#: The head of the top node.
TOP = -1
MAX_NODES = 2_000


class Node(NamedTuple):
    lemma: str
    #: The parent's number, counting nodes from 0, or `TOP`.
    head: int = TOP
    relation: str = "root"
    pos: str | None = None
    features: Features = ()
    form: str | None = None
    #: Within a multiword token, only the last node's value counts.
    space_after: bool = True
    #: On the first node of a multiword token: its spelling, and the number of nodes in it.
    token: str | None = None
    token_size: int = 0
    #: The argument list of an LFG semantic form.
    arguments: str | None = None


class Edge(NamedTuple):
    """A reentrant edge: one that the tree does not hold."""

    head: int
    dependent: int
    relation: str


@dataclass(frozen=True)
class Structure:
    """A rooted tree plus extra edges. Where nodes have forms, their order is the word order."""

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...] = ()
    id: str | None = None
    text: str | None = None
    fragment: bool = False

    @cached_property
    def top(self) -> int:
        return next(number for number, node in enumerate(self.nodes) if node.head == TOP)

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.nodes]
        for number, node in enumerate(self.nodes):
            if node.head != TOP:
                children[node.head].append(number)
        return children

    def preorder(self, start: int | None = None) -> list[int]:
        """A node and all under it, parents first. A loop, since trees may be 2,000 deep."""
        order, waiting = [], [self.top if start is None else start]
        while waiting:
            order.append(node := waiting.pop())
            waiting.extend(reversed(self.children[node]))
        return order
