"""Rules as text: `gefallen(iobj $X0 nsubj $X1) -> like(nsubj $X0 obj $X1)`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rulestore.formats import brackets
from rulestore.formats.brackets import quote, serialize_attributes
from rulestore.packing.canonical import CanonicalOrder, Children, canonical_order
from rulestore.packing.rule import Pattern, Rule
from rulestore.runtime.errors import InputError
from rulestore.structures import Node, Structure

#: For some nodes of a side, attributes and values that are quoted already.
Attributes = Mapping[int, Sequence[tuple[str, str]]]


class RuleText(NamedTuple):
    lhs: str
    rhs: str

    def __str__(self) -> str:
        return f"{self.lhs} {brackets.ARROW} {self.rhs}"


def serialize(
    rule: Rule,
    attributes: tuple[Attributes, Attributes] = ({}, {}),
    order: CanonicalOrder | None = None,
) -> RuleText:
    """Without attributes, the one text of the rule's type."""
    source, target, numbers = order or canonical_order(rule)
    return RuleText(
        _serialize_side(rule.source, source, numbers, attributes[0]),
        _serialize_side(rule.target, target, numbers, attributes[1]),
    )


def read_rule(text: str) -> Rule:
    """Features are passed over, since they play no part in a rule's type."""
    names: dict[str, int] = {}
    patterns = []
    for tree in brackets.parse_rule(text, "the rule"):
        nodes = tuple(Node(node.label.text, node.head, node.relation.text) for node in tree)
        variables = {
            number: names.setdefault(node.label.text, len(names))
            for number, node in enumerate(tree)
            if node.label.is_variable
        }
        for number in variables.keys() & {0, *(node.head for node in nodes)}:
            raise InputError(
                f"the variable {nodes[number].lemma} must be a leaf under a lemma", "the rule"
            )
        patterns.append(Pattern(Structure(nodes), 0, variables))
    for name, number in names.items():
        if any(number not in pattern.variables.values() for pattern in patterns):
            raise InputError(f"the variable {name} is on one side only", "the rule")
    return Rule(*patterns)


def _serialize_side(
    pattern: Pattern, children: Children, numbers: Mapping[int, int], attributes: Attributes
) -> str:
    nodes, variables = pattern.structure.nodes, pattern.variables

    def label(node: int) -> str:
        if node in variables:
            return f"$X{numbers[variables[node]]}"
        lemma = quote(nodes[node].lemma)
        return lemma + serialize_attributes(attributes[node]) if node in attributes else lemma

    return brackets.serialize_tree(
        pattern.root, children, label, lambda n: quote(nodes[n].relation)
    )
