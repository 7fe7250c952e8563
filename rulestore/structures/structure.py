"""One parsed sentence, for work that handles a sentence at a time."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from rulestore.runtime.errors import UsageError
from rulestore.structures.checks import first_problem
from rulestore.structures.nodes import TOP, Edge, Node
from rulestore.structures.walks import preorder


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
        if problem := first_problem(self.nodes, self.edges):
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
