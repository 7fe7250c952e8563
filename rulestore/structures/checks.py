"""Whether nodes and edges make a structure. They may come from a user's own code."""

from collections.abc import Sequence
from functools import lru_cache
from numbers import Integral

from rulestore.structures.nodes import TOP, Edge, Node

_TEXT_OR_NONE = (str, type(None))
#: `int` comes first, since a test for the abstract class is slow.
_WHOLE = (int, Integral)


def first_problem(nodes: tuple[Node, ...], edges: tuple[Edge, ...]) -> str | None:
    return _malformed(nodes) or _no_tree(nodes) or _stray_edge(edges, range(len(nodes)))


def tree_problem(nodes: Sequence[Node], edges: Sequence[Edge]) -> str | None:
    """`first_problem`, sooner, for a reader whose nodes have values of the right types."""
    if not all(TOP <= node.head < len(nodes) for node in nodes):
        return _malformed(nodes)
    return _no_tree(nodes) or _stray_edge(edges, range(len(nodes)))


def _malformed(nodes: Sequence[Node]) -> str | None:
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


def _no_tree(nodes: Sequence[Node]) -> str | None:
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


def _stray_edge(edges: Sequence[Edge], numbers: range) -> str | None:
    for edge in edges:
        match edge:
            case (head, dependent, str()) if head in numbers and dependent in numbers:
                continue
        return f"the edge {edge!r} is no (head, dependent, relation) between two of its nodes"
    return None


def _named(nodes: Sequence[Node], number: int) -> str:
    return f"node {number} ({nodes[number].lemma!r})"
