"""Walks over one tree. They are loops, since a tree may be 2,000 deep. `Forest` walks many."""

from collections.abc import Mapping, Sequence

#: The children of each node, in the order to visit them.
ChildLists = Sequence[Sequence[int]] | Mapping[int, Sequence[int]]


def preorder(top: int, children: ChildLists) -> list[int]:
    """A node and all under it, parents first."""
    order, waiting = [], [top]
    while waiting:
        order.append(node := waiting.pop())
        waiting += reversed(children[node])
    return order
