"""One parsed sentence, for work that handles a sentence at a time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Integral
from typing import NamedTuple

from rulestore.runtime.errors import UsageError
from rulestore.structures.bundles import Features
from rulestore.structures.walks import preorder

#: The head of the top node.
TOP = -1
MAX_NODES = 2_000

_TEXT_OR_NONE = (str, type(None))
#: `int` comes first, since a test for the abstract class is slow.
_WHOLE = (int, Integral)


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
    """A rooted tree plus extra edges, checked when made.

    Where nodes have forms, their order is the word order.
    """

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...] = ()
    id: str | None = None
    text: str | None = None
    fragment: bool = False

    def __post_init__(self) -> None:
        for name in ("nodes", "edges"):
            if not isinstance(parts := getattr(self, name), Iterable):
                raise UsageError(f"the {name} of a structure are a sequence, not {parts!r}")
            object.__setattr__(self, name, tuple(parts))
        if not isinstance(self.id, str | None) or not isinstance(self.text, str | None):
            raise UsageError("the id and the text of a structure are text or None")
        if problem := _malformed(self.nodes) or _no_tree(self.nodes) or _stray_edge(self):
            raise UsageError(f"structure {self.id!r}: {problem}" if self.id else problem)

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
        """A node and all under it, parents first."""
        return preorder(self.top if start is None else start, self.children)


def unchecked_structure(*fields: object) -> Structure:
    """For bulk work on nodes that are known to make a tree. Fields left out have their defaults."""
    structure = object.__new__(Structure)
    vars(structure).update(zip(Structure.__dataclass_fields__, fields, strict=False))
    return structure


def _malformed(nodes: tuple[Node, ...]) -> str | None:
    for number, node in enumerate(nodes):
        if not isinstance(node, Node):
            return f"node {number} is {node!r}, and not a Node"
        lemma, head, relation, pos, features, form = node[:6]
        if not (isinstance(lemma, str) and isinstance(relation, str)):
            return f"{_named(nodes, number)} needs text as its lemma and its relation"
        if not (isinstance(pos, _TEXT_OR_NONE) and isinstance(form, _TEXT_OR_NONE)):
            return f"{_named(nodes, number)} needs text or None as its pos and its form"
        if not _are_features(features):
            return f"{_named(nodes, number)} needs features such as (('Case', 'Nom'),)"
        if not (isinstance(head, _WHOLE) and TOP <= head < len(nodes)):
            return (
                f"{_named(nodes, number)} has the head {head!r}, but nodes count from 0 to "
                f"{len(nodes) - 1}, and the top's head is {TOP}"
            )
    return None


def _are_features(features: object) -> bool:
    try:
        return _are_pairs_of_text(features)
    except TypeError:
        return isinstance(features, list) and _are_pairs_of_text.__wrapped__(features)


@lru_cache(maxsize=1 << 14)
def _are_pairs_of_text(features: object) -> bool:
    return isinstance(features, tuple | list) and all(
        isinstance(pair, tuple | list) and [isinstance(part, str) for part in pair] == [True, True]
        for pair in features
    )


def _no_tree(nodes: tuple[Node, ...]) -> str | None:
    heads = [node.head for node in nodes]
    if heads.count(TOP) > 1:
        first = heads.index(TOP)
        second = _named(nodes, heads.index(TOP, first + 1))
        return f"{second} has no head, and neither has {_named(nodes, first)}; a tree has one top"
    # Each walk up stops at a node that an earlier one has passed.
    passed_by = [-1] * len(nodes)
    for start in range(len(nodes)):
        node = start
        while node != TOP and passed_by[node] < 0:
            passed_by[node], node = start, heads[node]
        if node != TOP and passed_by[node] == start:
            return f"{_named(nodes, node)} lies under itself: its heads make a cycle"
    return None


def _stray_edge(structure: Structure) -> str | None:
    numbers = range(len(structure.nodes))
    for edge in structure.edges:
        match edge:
            case (head, dependent, str()) if head in numbers and dependent in numbers:
                continue
        return f"the edge {edge!r} is no (head, dependent, relation) between two of its nodes"
    return None


def _named(nodes: tuple[Node, ...], number: int) -> str:
    return f"node {number} ({nodes[number].lemma!r})"
