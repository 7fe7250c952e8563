"""Which of the edges into a node belongs to the tree."""

import heapq
from collections import defaultdict
from collections.abc import Collection

from rulestore.formats.xle.attributes import is_discourse_function
from rulestore.structures import Edge


def choose_tree(top: int, edges: dict[Edge, int], fixed: Collection[Edge]) -> dict[int, Edge]:
    """The edge into each node but the top. `edges` gives each edge's place in the file.

    A fixed edge wins; a discourse function loses; then the shallower wins, and then the earlier.
    """
    rank = {
        edge: 0 if edge in fixed else 1 + is_discourse_function(edge.relation) for edge in edges
    }
    leaving: dict[int, list[Edge]] = defaultdict(list)
    entering: dict[int, list[Edge]] = defaultdict(list)
    for edge in sorted(edges, key=lambda edge: (rank[edge], edges[edge])):
        if edge.dependent not in (top, edge.head):
            leaving[edge.head].append(edge)
            entering[edge.dependent].append(edge)

    chosen: dict[int, Edge] = {}
    depths = {top: 0}
    waiting: list[tuple[int, int, int, Edge]] = []
    reached: int | None = top
    while reached is not None:
        for edge in leaving[reached]:
            # An outranked edge waits until no other leads on, as where the better one is a cycle.
            outranked = rank[edge] - rank[entering[edge.dependent][0]]
            heapq.heappush(waiting, (outranked, depths[reached], edges[edge], edge))
        reached = None
        while waiting and reached is None:
            edge = heapq.heappop(waiting)[-1]
            if edge.dependent not in depths:
                reached = edge.dependent
                chosen[reached], depths[reached] = edge, depths[edge.head] + 1

    # A better edge may have come within reach only after its node was taken.
    for node, taken in chosen.items():
        better = [edge for edge in entering[node] if rank[edge] < rank[taken]]
        if better:
            below = _descendants(node, chosen, leaving)
            usable = [edge for edge in better if edge.head not in below]
            chosen[node] = min(usable, key=lambda e: (rank[e], depths[e.head]), default=taken)
    return chosen


def _descendants(node: int, chosen: dict[int, Edge], leaving: dict[int, list[Edge]]) -> set[int]:
    found = [node]
    for head in found:
        found += [edge.dependent for edge in leaving[head] if chosen[edge.dependent] == edge]
    return set(found)
