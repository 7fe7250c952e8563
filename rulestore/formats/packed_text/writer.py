"""Writes packed text, and enumerated rules with all their constraints in the same terms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Protocol

from rulestore.formats.packed_text.records import VERSION, PackedRecord, PackedSide
from rulestore.formats.prolog import quote_atom
from rulestore.structures import TOP, Edge, Node, Structure

HEADER = f"packed_text({VERSION}).\n"


class RuleSide(Protocol):
    """A part of a structure, some of whose leaves are variables."""

    @property
    def structure(self) -> Structure: ...
    @property
    def children(self) -> Mapping[int, Sequence[int]]: ...
    @property
    def variables(self) -> Mapping[int, int]: ...
    def __contains__(self, node: int) -> bool: ...
    def extra_edges(self) -> Iterable[Edge]: ...


def serialize_corpus(name: str, roots: str, obligatory: Iterable[str]) -> str:
    return f"\ncorpus({_atom(name)}, {roots}, [{','.join(map(_atom, obligatory))}]).\n"


def serialize_record(record: PackedRecord) -> str:
    source, target = record.source.variables, record.target.variables
    lines = [
        f"\npacked_rule({record.id}).",
        *_side_lines("source", record.source),
        *_side_lines("target", record.target),
        *(f"link(A{source[node]})." for node, _ in record.links),
        *(f"root(A{source[here]}, A{target[there]})." for here, there in record.roots),
    ]
    return "\n".join([*lines, "end.\n"])


def serialize_enumerated(
    packed_rule_id: int, sides: Iterable[RuleSide], numbers: Mapping[int, int]
) -> str:
    """`numbers` gives the number that each variable is written with."""
    lines = [f"\nrule({packed_rule_id})."]
    for name, side in zip(("source", "target"), sides, strict=True):
        lines.append(f"{name}.")
        lines += (f"cf(1, {term})." for term in _rule_terms(side))
        lines += (f"variable({node}, X{numbers[each]})." for node, each in side.variables.items())
    return "\n".join([*lines, "end.\n"])


@lru_cache(maxsize=1 << 16)
def _atom(text: str | None) -> str:
    return "none" if text is None else quote_atom(text, "line ends")


def _side_lines(name: str, side: PackedSide) -> Iterator[str]:
    structure = side.structure
    yield f"{name}({_atom(structure.id)}, {_atom(structure.text)})."
    if structure.fragment:
        yield "fragment."
    for number, node in enumerate(structure.nodes):
        terms = list(_node_terms(number, node))
        if node.head == TOP:
            terms.append(f"top({number}, {_atom(node.relation)})")
        terms += (
            _edge_term("edge", number, structure.nodes[child].relation, child)
            for child in structure.children[number]
        )
        yield from (f"cf(A{side.variables[number]}, {term})." for term in terms)
    for head, dependent, relation in structure.edges:
        yield f"cf(A{side.variables[head]}, {_edge_term('reentrant', head, relation, dependent)})."
    yield from map(str, side.statements())


def _rule_terms(side: RuleSide) -> Iterator[str]:
    nodes = side.structure.nodes
    for number, children in side.children.items():
        if number in side:
            yield from _node_terms(number, nodes[number])
            yield from (_edge_term("edge", number, nodes[c].relation, c) for c in children)
    for head, dependent, relation in side.extra_edges():
        yield _edge_term("reentrant", head, relation, dependent)


def _node_terms(number: int, node: Node) -> Iterator[str]:
    yield f"pred({number}, {_atom(node.lemma)})"
    for name, value in (("arguments", node.arguments), ("pos", node.pos), ("form", node.form)):
        if value is not None:
            yield f"{name}({number}, {_atom(value)})"
    if node.token is not None:
        yield f"token({number}, {_atom(node.token)}, {node.token_size})"
    if not node.space_after:
        yield f"no_space_after({number})"
    for attribute, value in node.features:
        yield f"feature({number}, {_atom(attribute)}, {_atom(value)})"


def _edge_term(name: str, head: int, relation: str, dependent: int) -> str:
    return f"{name}({head}, {_atom(relation)}, {dependent})"
