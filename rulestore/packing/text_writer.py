"""Writes packed text, and enumerated rules with all their constraints in the same terms."""

from __future__ import annotations

from collections.abc import Iterator

from rulestore.packing.canonical import canonical_order
from rulestore.packing.packed import SIDES, PackedRule, PackedSide
from rulestore.packing.prolog import atom
from rulestore.packing.roots import Policy
from rulestore.packing.rule import Pattern, Rule
from rulestore.structures import TOP, Node

TEXT_FORMAT = 1
HEADER = f"packed_text({TEXT_FORMAT}).\n"


def corpus_text(name: str, policy: Policy) -> str:
    obligatory = ",".join(map(atom, policy.obligatory))
    return f"\ncorpus({atom(name)}, {policy.roots}, [{obligatory}]).\n"


def packed_text(packed: PackedRule) -> str:
    lines = [f"\npacked_rule({packed.id})."]
    for name, side in zip(SIDES, packed.sides, strict=True):
        lines += _side_lines(name, side)
    lines += (f"link(A{source})." for source, _ in packed.links)
    lines += (
        f"root(A{root.source}, A{packed.target.variables[root.target]})." for root in packed.roots
    )
    return "\n".join([*lines, "end.\n"])


def enumerated_text(packed_rule_id: int, rule: Rule) -> str:
    numbers = canonical_order(rule).numbers
    lines = [f"\nrule({packed_rule_id})."]
    for name, pattern in zip(SIDES, rule, strict=True):
        lines.append(f"{name}.")
        lines += (f"cf(1, {term})." for term in _pattern_terms(pattern))
        lines += (
            f"variable({node}, X{numbers[each]})." for node, each in pattern.variables.items()
        )
    return "\n".join([*lines, "end.\n"])


def _side_lines(name: str, side: PackedSide) -> Iterator[str]:
    structure = side.structure
    yield f"{name}({atom(structure.id)}, {atom(structure.text)})."
    if structure.fragment:
        yield "fragment."
    for number, node in enumerate(structure.nodes):
        terms = list(_node_terms(number, node))
        if node.head == TOP:
            terms.append(f"top({number}, {atom(node.relation)})")
        terms += (
            _edge_term("edge", number, structure.nodes[child].relation, child)
            for child in structure.children[number]
        )
        yield from (f"cf(A{side.variables[number]}, {term})." for term in terms)
    for head, dependent, relation in structure.edges:
        yield f"cf(A{side.variables[head]}, {_edge_term('reentrant', head, relation, dependent)})."
    yield from map(str, side.statements())


def _pattern_terms(pattern: Pattern) -> Iterator[str]:
    nodes = pattern.structure.nodes
    for number, children in pattern.children.items():
        if number in pattern:
            yield from _node_terms(number, nodes[number])
            yield from (_edge_term("edge", number, nodes[c].relation, c) for c in children)
    for head, dependent, relation in pattern.extra_edges():
        yield _edge_term("reentrant", head, relation, dependent)


def _node_terms(number: int, node: Node) -> Iterator[str]:
    yield f"pred({number}, {atom(node.lemma)})"
    for name, value in (("arguments", node.arguments), ("pos", node.pos), ("form", node.form)):
        if value is not None:
            yield f"{name}({number}, {atom(value)})"
    if node.token is not None:
        yield f"token({number}, {atom(node.token)}, {node.token_size})"
    if not node.space_after:
        yield f"no_space_after({number})"
    for attribute, value in node.features:
        yield f"feature({number}, {atom(attribute)}, {atom(value)})"


def _edge_term(name: str, head: int, relation: str, dependent: int) -> str:
    return f"{name}({head}, {atom(relation)}, {dependent})"
