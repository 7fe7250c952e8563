"""Lists the rules of a packed rule from its dep statements (Graham and van Genabith 2008, Fig. 8).

The statements are implications: a true dependent needs a true parent, and a true parent needs its
obligatory dependents. So every choice, once propagated, leads to a rule, and none is tried in vain.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from rulestore.formats.packed_text import PackedSide
from rulestore.packing.packed import PackedRule, Root
from rulestore.packing.rule import Pattern, Rule
from rulestore.structures import TOP


class Unpacker:
    def __init__(self, packed: PackedRule) -> None:
        self.packed = packed

    def rules(self, max_size: int | None = None, lemma: str | None = None) -> Iterator[Rule]:
        """Root by root from the top, each root's most general rule first."""
        for root in self.roots_from_top():
            if lemma in (None, self.packed.source.structure.nodes[root.source].lemma):
                yield from self.at(root).rules(max_size)

    def roots_from_top(self) -> list[Root]:
        source, target = (
            {node: place for place, node in enumerate(side.structure.preorder())}
            for side in self.packed.sides
        )
        return sorted(
            self.packed.roots, key=lambda root: (source[root.source], target[root.target])
        )

    def at(self, root: Root) -> Assignments:
        return Assignments(self, root)

    @cached_property
    def links_under(self) -> tuple[list[int], ...]:
        """For each side and node, the links under it as a bit set."""
        sides = []
        for number, side in enumerate(self.packed.sides):
            nodes = side.structure.nodes
            under = [0] * len(nodes)
            for bit, link in enumerate(self.packed.links):
                under[link[number]] = 1 << bit
            for node in reversed(side.structure.preorder()):
                if nodes[node].head != TOP:
                    under[nodes[node].head] |= under[node]
            sides.append(under)
        return tuple(sides)


class Assignments:
    """The assignments that the statements allow at one root. Each is a bit set of variables."""

    def __init__(self, unpacker: Unpacker, root: Root) -> None:
        self._unpacker = unpacker
        self._packed = packed = unpacker.packed
        self._tops = (root.source, root.target)
        self._needs: dict[int, list[int]] = defaultdict(list)
        self._needed_by: dict[int, list[int]] = defaultdict(list)
        order: list[int] = []
        for side, top in zip(packed.sides, self._tops, strict=True):
            nodes = side.structure.preorder(top)
            order += [side.variables[node] for node in nodes]
            for node in nodes[1:]:
                variable = side.variables[node]
                parent = side.variables[side.structure.nodes[node].head]
                self._imply(variable, parent)
                if not side.optional[node]:
                    self._imply(parent, variable)
        #: The variables under the root.
        self.variables = list(dict.fromkeys(order))
        tops = [packed.source.variables[root.source], packed.target.variables[root.target]]
        #: The variables that are true in every rule at this root.
        self.least = _closure(0, tops, self._needs)

    def _imply(self, variable: int, needed: int) -> None:
        self._needs[variable].append(needed)
        self._needed_by[needed].append(variable)

    def turn_on(self, true: int, variables: Iterable[int]) -> int:
        return _closure(true, variables, self._needs)

    def turn_off(self, true: int, variable: int) -> int:
        if self.least >> variable & 1:
            return true
        return true & ~_closure(0, [variable], self._needed_by)

    def each(self, max_size: int | None = None) -> Iterator[int]:
        source_variables = (1 << len(self._packed.source.variables)) - 1
        waiting = [(self.least, 0, 0)]
        while waiting:
            true, false, start = waiting.pop()
            if max_size is not None and (true & source_variables).bit_count() > max_size:
                continue
            for place in range(start, len(self.variables)):
                variable = self.variables[place]
                if not (true | false) >> variable & 1:
                    waiting.append((self.turn_on(true, [variable]), false, place + 1))
                    false = _closure(false, [variable], self._needed_by)
            yield true

    def rules(self, max_size: int | None = None) -> Iterator[Rule]:
        return map(self.rule, self.each(max_size))

    def rule(self, true: int) -> Rule:
        sides = self._packed.sides
        false = [
            {node: under[node] for node in _false_dependents(side, top, true)}
            for side, top, under in zip(sides, self._tops, self._unpacker.links_under, strict=True)
        ]
        if self._packed.edited:
            false = _join_overlapping(false)
        source, target = (
            Pattern(
                side.structure,
                top,
                {node: links.bit_length() for node, links in nodes.items() if links},
                {node for node, links in nodes.items() if not links},
            )
            for side, top, nodes in zip(sides, self._tops, false, strict=True)
        )
        return Rule(source, target)


def _closure(known: int, start: Iterable[int], implied: Mapping[int, list[int]]) -> int:
    waiting = list(start)
    for variable in waiting:
        if not known >> variable & 1:
            known |= 1 << variable
            waiting += implied.get(variable, ())
    return known


def _false_dependents(side: PackedSide, top: int, true: int) -> Iterator[int]:
    children, variables = side.structure.children, side.variables
    waiting = [top]
    for node in waiting:
        for child in children[node]:
            if true >> variables[child] & 1:
                waiting.append(child)
            else:
                yield child


def _join_overlapping(sides: list[dict[int, int]]) -> list[dict[int, int]]:
    """Edited statements may cut the two sides at unlike places: what shares links shares a name."""
    joined: list[int] = []
    for links in (links for side in sides for links in side.values() if links):
        apart = [other for other in joined if not other & links]
        joined = [*apart, links | sum(other for other in joined if other & links)]
    return [
        {node: next((all_ for all_ in joined if all_ & links), 0) for node, links in side.items()}
        for side in sides
    ]
