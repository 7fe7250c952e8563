"""The words of a pair that a match or a rule is about."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from rulestore.packing import PackedRule, Rule
from rulestore.packing.canonical import canonical_order

#: A side as it is stored, 0 or 1, and a node's number there.
Place = tuple[int, int]


class Mark(NamedTuple):
    name: str = ""
    #: Whether any word could stand here.
    is_variable: bool = False
    #: What a rule says of the word besides, such as its case.
    note: str = ""


@dataclass(frozen=True)
class Marks:
    words: Mapping[Place, Mark] = field(default_factory=dict)

    @classmethod
    def of_match(cls, packed: PackedRule, nodes: Mapping[str, Place]) -> Self:
        """The named nodes, and their partners as `~X`."""
        partners = dict(packed.links), {target: source for source, target in packed.links}
        names: dict[Place, list[str]] = {}
        for name, (side, node) in nodes.items():
            names.setdefault((side, node), []).append(name)
            if node in partners[side]:
                names.setdefault((1 - side, partners[side][node]), []).append(f"~{name}")
        return cls({place: Mark("=".join(own)) for place, own in names.items()})

    @classmethod
    def of_rule(cls, rule: Rule, reverse: bool = False) -> Self:
        """`reverse` says that the rule's source is the stored target."""
        numbers, words = canonical_order(rule).numbers, {}
        for side, pattern in enumerate(rule):
            for node in pattern.children:
                name = "" if node in pattern else f"$X{numbers[pattern.variables[node]]}"
                words[side ^ reverse, node] = Mark(name, bool(name))
        return cls(words)

    def on_side(self, side: int) -> dict[int, Mark]:
        return {node: mark for (own, node), mark in self.words.items() if own == side}

    def __bool__(self) -> bool:
        return bool(self.words)
