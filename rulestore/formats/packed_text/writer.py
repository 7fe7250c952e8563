"""Writes packed text, and enumerated rules with all their constraints in the same terms."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from rulestore.formats.packed_text.records import CorpusHeader, PackedRecord, PackedSide
from rulestore.formats.prolog import quote_atom
from rulestore.structures import ANNOTATIONS, TOP, Edge, Node

#: Its nodes, the children of those in the rule, the variable at some of them, and extra edges.
RuleSide = tuple[Sequence[Node], Mapping[int, Sequence[int]], Mapping[int, int], Iterable[Edge]]


def serialize_version(version: int) -> str:
    return f"packed_text({version}).\n"


def serialize_corpus(corpus: CorpusHeader) -> str:
    obligatory = ",".join(map(_atom, corpus.obligatory))
    text = f"\ncorpus({_atom(corpus.name)}, {corpus.roots}, [{obligatory}]).\n"
    if corpus.languages:
        text += f"languages({', '.join(map(_atom, corpus.languages))}).\n"
    return text


def serialize_record(record: PackedRecord) -> str:
    source, target = record.source.variables, record.target.variables
    lines = [
        f"\npacked_rule({record.id}).",
        *_side_lines("source", record.source),
        *_side_lines("target", record.target),
        *(f"link(A{source[node]})." for node, _ in record.links),
        *(
            f"confidence(A{source[node]}, {confidence:.3f})."
            for (node, _), confidence in record.provenance.confidences.items()
        ),
        *(
            f"{'added' if added else 'removed'}(A{source[here]}, A{target[there]})."
            for (here, there), added in record.provenance.corrections.items()
        ),
        *(f"root(A{source[here]}, A{target[there]})." for here, there in record.roots),
    ]
    return "\n".join([*lines, "end.\n"])


def serialize_enumerated(packed_rule_id: int, source: RuleSide, target: RuleSide) -> str:
    lines = [f"\nrule({packed_rule_id}).", "source.", *_rule_lines(source)]
    return "\n".join([*lines, "target.", *_rule_lines(target), "end.\n"])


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
        terms += (
            f"{name}({number}, {_atom(value)})"
            for name in ANNOTATIONS
            if (value := getattr(node, name)) is not None
        )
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


def _rule_lines(side: RuleSide) -> list[str]:
    nodes, children, variables, edges = side
    terms: list[str] = []
    for number, below in children.items():
        if number not in variables:
            terms += _node_terms(number, nodes[number])
            terms += (_edge_term("edge", number, nodes[child].relation, child) for child in below)
    terms += (_edge_term("reentrant", edge.head, edge.relation, edge.dependent) for edge in edges)
    slots = [f"variable({node}, X{variable})." for node, variable in variables.items()]
    return [f"cf(1, {term})." for term in terms] + slots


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
