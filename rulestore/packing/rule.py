"""One rule: a part of each of two structures, with variables where it stops."""

from collections.abc import Iterator, Mapping, Set
from typing import Literal, NamedTuple

from rulestore.structures import TOP, Edge, Structure


class Constraint(NamedTuple):
    side: str
    node: int
    kind: Literal["pred", "edge", "feature"]
    attribute: str
    #: A lemma, the number of an edge's dependent, or a feature's value.
    value: str
    reentrant: bool = False
    #: The argument list of an LFG predicate.
    arguments: str | None = None


class Pattern:
    """One side of a rule."""

    __slots__ = ("children", "root", "structure", "variables")

    def __init__(
        self,
        structure: Structure,
        root: int,
        variables: Mapping[int, int],
        left_out: Set[int] = frozenset(),
    ) -> None:
        self.structure = structure
        self.root = root
        #: For each node that a variable replaces, a name that the other side shares.
        self.variables = variables
        #: Every node of the pattern, variables too, parents first.
        self.children: dict[int, list[int]] = {}
        waiting = [root]
        for node in waiting:
            below = [] if node in variables else structure.children[node]
            if left_out:
                below = [child for child in below if child not in left_out]
            self.children[node] = below
            waiting += below

    @property
    def lemma(self) -> str:
        return self.structure.nodes[self.root].lemma

    def __contains__(self, node: int) -> bool:
        """Whether the pattern spells the node out."""
        return node in self.children and node not in self.variables

    def cut_out(self) -> tuple[Structure, dict[int, int]]:
        """The pattern as a structure with its top first, and each variable's node there."""
        numbers = {node: number for number, node in enumerate(self.children)}
        nodes = [self.structure.nodes[node] for node in numbers]
        return (
            Structure(tuple(node._replace(head=numbers.get(node.head, TOP)) for node in nodes)),
            {name: numbers[node] for node, name in self.variables.items()},
        )

    def constraints(self, side: str) -> Iterator[Constraint]:
        nodes = self.structure.nodes
        for number, children in self.children.items():
            if number in self.variables:
                continue
            node = nodes[number]
            yield Constraint(side, number, "pred", "PRED", node.lemma, False, node.arguments)
            for child in children:
                yield Constraint(side, number, "edge", nodes[child].relation, str(child))
            for attribute, value in node.features:
                yield Constraint(side, number, "feature", attribute, value)
        for head, dependent, relation in self.extra_edges():
            yield Constraint(side, head, "edge", relation, str(dependent), True)

    def extra_edges(self) -> list[Edge]:
        """Those that the rule holds both ends of. One may lead to a variable."""
        edges = self.structure.edges
        return [edge for edge in edges if edge.head in self and edge.dependent in self.children]


class Rule(NamedTuple):
    source: Pattern
    target: Pattern

    @property
    def size(self) -> int:
        return len(self.source.children) - len(self.source.variables)

    def constraints(self) -> list[Constraint]:
        return [*self.source.constraints("source"), *self.target.constraints("target")]
