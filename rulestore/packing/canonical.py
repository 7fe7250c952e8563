"""The one order of siblings, and numbering of variables, that all rules of a type share.

Siblings go by relation, variables first, then by lemma and by what lies under them. That leaves a
choice only among siblings that look the same. If those are bare variables, the other side settles
it. Otherwise this is a small graph-isomorphism problem, solved by colour refinement and search.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from rulestore.packing.rule import Pattern, Rule
from rulestore.runtime.errors import LimitError
from rulestore.structures import preorder

#: Nodes visited while one rule is put in order. Real rules need a few hundred.
MAX_ORDERING_WORK = 5_000_000

Children = dict[int, list[int]]
Colours = dict[int, int]
_Key = TypeVar("_Key")


class CanonicalOrder(NamedTuple):
    """Each side's children in order, and each variable's number."""

    source: Children
    target: Children
    numbers: dict[int, int]


def canonical_order(rule: Rule) -> CanonicalOrder:
    source, source_isomorphic = _sorted_children(rule.source)
    target, target_isomorphic = _sorted_children(rule.target)
    names = set(rule.source.variables.values())
    # Edited statements can make one variable stand in several places.
    repeated = any(len(pattern.variables) != len(names) for pattern in rule)
    if source_isomorphic or target_isomorphic or repeated:
        return _Refinement(rule).best()

    target_place = {node: place for place, node in enumerate(preorder(rule.target.root, target))}
    target_nodes = rule.target.structure.nodes
    slots = {
        name: (target_place[target_nodes[node].head], target_nodes[node].relation)
        for node, name in rule.target.variables.items()
    }
    _order_variables(rule.source, source, slots)
    numbers = _number_variables(rule.source, source)
    _order_variables(rule.target, target, numbers)
    return CanonicalOrder(source, target, numbers)


def shapes(pattern: Pattern, colours: Mapping[int, int] | None = None) -> dict[int, str]:
    """For each node, a text that names its relation and all under it, and that sorts siblings."""
    nodes, variables = pattern.structure.nodes, pattern.variables
    shape: dict[int, str] = {}
    for node, children in reversed(pattern.children.items()):
        relation = "" if node == pattern.root else nodes[node].relation
        if node in variables:
            colour = "" if colours is None else f"{colours[variables[node]]:05}"
            shape[node] = f"{relation}\0\0{colour}\0"
        elif children:
            below = "".join(sorted([shape[child] for child in children]))
            shape[node] = f"{relation}\0\1{nodes[node].lemma}\0{len(children)}\0{below}"
        else:
            shape[node] = f"{relation}\0\1{nodes[node].lemma}\0\0"
    return shape


def _sorted_children(
    pattern: Pattern, colours: Mapping[int, int] | None = None
) -> tuple[Children, bool]:
    """The children in order, and whether siblings that look the same have nodes under them."""
    shape = shapes(pattern, colours)
    ordered, isomorphic = dict(pattern.children), False
    for node, children in pattern.children.items():
        if len(children) > 1:
            ordered[node] = siblings = sorted(children, key=shape.__getitem__)
            for one, other in pairwise(siblings):
                if shape[one] == shape[other] and pattern.children[one]:
                    isomorphic = True
    return ordered, isomorphic


def _order_variables(pattern: Pattern, children: Children, keys: Mapping[int, Any]) -> None:
    nodes, variables = pattern.structure.nodes, pattern.variables
    for parent in {nodes[node].head for node in variables}:
        if len(children[parent]) > 1:
            children[parent].sort(
                key=lambda node: (
                    (nodes[node].relation, 0, keys[variables[node]])
                    if node in variables
                    else (nodes[node].relation, 1)
                )
            )


def _number_variables(pattern: Pattern, children: Children) -> dict[int, int]:
    numbers: dict[int, int] = {}
    for node in preorder(pattern.root, children):
        if node in pattern.variables:
            numbers.setdefault(pattern.variables[node], len(numbers))
    return numbers


def _ranks(keys: Mapping[_Key, Any]) -> dict[_Key, int]:
    rank = {key: place for place, key in enumerate(sorted(set(keys.values())))}
    return {name: rank[key] for name, key in keys.items()}


class _Refinement:
    """Colours the variables until all differ. The colouring with the least certificate wins."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._work = 0
        self._anchors: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for side, pattern in enumerate(rule):
            for node, anchor in _anchors(pattern):
                self._anchors[pattern.variables[node]].append((side, anchor))

    def best(self) -> CanonicalOrder:
        best, waiting = None, [self._refine(dict.fromkeys(self._anchors, 0))]
        while waiting:
            colours = waiting.pop()
            if choices := self._choices(colours):
                waiting += self._unlike(choices)
            elif best is None or self._certificate(colours) < self._certificate(best):
                best = colours
        source, target = (_sorted_children(pattern, best)[0] for pattern in self._rule)
        numbers = _number_variables(self._rule.source, source)
        _order_variables(self._rule.target, target, numbers)
        return CanonicalOrder(source, target, numbers)

    def _certificate(self, colours: Colours) -> tuple[str, ...]:
        return tuple(shapes(pattern, colours)[pattern.root] for pattern in self._rule)

    def _choices(self, colours: Colours) -> list[Colours]:
        """The ways to tell apart the variables of the first colour that several share."""
        classes: dict[int, list[int]] = defaultdict(list)
        for name, colour in colours.items():
            classes[colour].append(name)
        tied = min((colour for colour in classes if len(classes[colour]) > 1), default=None)
        if tied is None:
            return []
        # Variables of one colour that hang from the same nodes can swap places freely.
        places = {tuple(sorted(self._anchors[name])): name for name in classes[tied]}
        if len(places) == 1:
            return [_ranks({n: (c, n if c == tied else 0) for n, c in colours.items()})]
        return [
            _ranks({name: (colour, name != chosen) for name, colour in colours.items()})
            for chosen in places.values()
        ]

    def _unlike(self, choices: list[Colours]) -> Iterable[Colours]:
        """One choice from each set that a symmetry of the rule maps onto one another."""
        refined = [self._refine(choice) for choice in choices]
        if len(refined) == 1:
            return refined
        unlike = {}
        for choice, colours in zip(choices, refined, strict=True):
            finished = colours
            while further := self._choices(finished):
                finished = self._refine(further[0])
            history = tuple(choice[name] for name in sorted(finished, key=finished.__getitem__))
            unlike[self._certificate(finished), history] = colours
        return unlike.values()

    def _refine(self, colours: Colours) -> Colours:
        while True:
            places: dict[int, list[tuple[int, int]]] = defaultdict(list)
            for side, pattern in enumerate(self._rule):
                self._spend(len(pattern.children))
                shape = _ranks(shapes(pattern, colours))
                paths: dict[int, tuple[int, ...]] = {pattern.root: ()}
                for node, children in pattern.children.items():
                    for child in children:
                        paths[child] = (*paths[node], shape[child])
                for node, path in _ranks({node: paths[node] for node in pattern.variables}).items():
                    places[pattern.variables[node]].append((side, path))
            refined = _ranks({name: (colours[name], *sorted(places[name])) for name in colours})
            if refined == colours:
                return colours
            colours = refined

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > MAX_ORDERING_WORK:
            raise LimitError(
                "a rule has too many identical branches to be given its one canonical form; "
                "keep to smaller rules with --max-size, or smaller pairs with --max-nodes"
            )


def _anchors(pattern: Pattern) -> Iterable[tuple[int, int]]:
    """Each variable node, with the lowest node above it that has another variable under it."""
    held: dict[int, int] = {}
    for node, children in reversed(pattern.children.items()):
        held[node] = (node in pattern.variables) + sum(held[child] for child in children)
    for node in pattern.variables:
        anchor = node
        while anchor != pattern.root and held[anchor] == 1:
            anchor = pattern.structure.nodes[anchor].head
        yield node, anchor
