"""Writes any structure as one `fstructure(...)` clause that reads back as the same structure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from rulestore.formats.complex_values import Leaf, value_parts
from rulestore.formats.prolog import quote_atom
from rulestore.formats.xle.arguments import NULL, is_function, read_arguments
from rulestore.formats.xle.attributes import (
    CONJUNCT,
    COORD_FORM,
    FEATURE_MARK,
    FIRST,
    MARKS,
    NODE_NOTES,
    PRED,
    RELATION_MARK,
    REST,
    gives_no_edges,
)
from rulestore.structures import TOP, Edge, Structure

#: Functions whose value is a set in the ParGram grammars, even with one member.
_SET_FUNCTIONS = ("ADJUNCT", "MOD", "NAME-MOD", "APP")


@dataclass(eq=False)
class _Slot:
    """An f-structure to be written. It has a leaf, or nodes, or attributes."""

    variable: str
    attributes: dict[str, _Slot] = field(default_factory=dict)
    leaf: Leaf | None = None
    nodes: list[_Slot] = field(default_factory=list)


def write(structure: Structure, number: int) -> str:
    builder = _Builder(structure)
    properties = [] if structure.id is None else [f"'sentence_id'({quote_atom(structure.id)})"]
    if notes := list(builder.notes()):
        properties.append(f"'{NODE_NOTES}'([\n\t\t" + ",\n\t\t".join(notes) + "])")
    sections = {
        "Properties": properties,
        "Choices": [],
        "Equivalences": [],
        "Constraints": [f"cf(1,{fact})" for fact in builder.facts()],
        "C-Structure": [],
    }
    lists = ",\n".join(
        f"\t% {title}:\n\t[\n\t" + ",\n\t".join(items) + "\n\t]"
        for title, items in sections.items()
    )
    header = "% -*- coding: utf-8 -*-\n\n" if number == 1 else ""
    return f"{header}fstructure({quote_atom(structure.text or '')},\n{lists}).\n\n"


def add_comments(text: str, comments: list[str]) -> str:
    # The line that names the encoding stays first.
    first, rest = text.split("\n", 1)
    return "\n".join([first, *(f"% {comment}" for comment in comments), rest])


class _Builder:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._variables = (f"var({number})" for number in count(1))
        nodes, top = structure.nodes, structure.top
        self._slots = [
            _Slot("var(0)" if number == top and not structure.fragment else next(self._variables))
            for number in range(len(nodes))
        ]
        self._fragments = [top] if structure.fragment else []
        self._conjuncts: dict[int, list[_Slot]] = {}
        edges = []
        for number, node in enumerate(nodes):
            if structure.fragment and (node.head, node.relation) == (top, REST):
                self._fragments.append(number)
            elif node.head != TOP:
                edges.append(Edge(node.head, number, node.relation))
        others = []
        for edge in [*edges, *structure.edges]:
            if edge.relation == CONJUNCT and nodes[edge.head].arguments is None:
                self._conjuncts.setdefault(edge.head, []).append(self._slots[edge.dependent])
            else:
                others.append(edge)
        for number in range(len(nodes)):
            self._add_features(number)
        for edge in others:
            self._add_edge(edge)

    def _under(self, slot: _Slot, attribute: str) -> _Slot:
        if attribute not in slot.attributes:
            slot.attributes[attribute] = _Slot(next(self._variables))
        return slot.attributes[attribute]

    def _add_features(self, number: int) -> None:
        node, reserved = self._structure.nodes[number], [PRED]
        if number in self._conjuncts:
            self._under(self._slots[number], COORD_FORM).leaf = node.lemma
            reserved.append(COORD_FORM)
        for attribute, value in node.features:
            for path, leaf in value_parts(value):
                slot = self._slots[number]
                for name in (attribute, *path):
                    misread = name in reserved or name.startswith(MARKS)
                    slot = self._under(slot, FEATURE_MARK + name if misread else name)
                slot.leaf = leaf

    def _add_edge(self, edge: Edge) -> None:
        slot, path = self._slots[edge.head], edge.relation.split(".")
        for name in path if _is_free(slot, path) else [RELATION_MARK + edge.relation]:
            slot = self._under(slot, name)
        slot.nodes.append(self._slots[edge.dependent])

    def _argument(self, slot: _Slot, function: str) -> str:
        """The variable at a path. A function that the node lacks gets an empty f-structure."""
        if function == NULL:
            return quote_atom(NULL)
        for name in function.split("."):
            if not is_function(name) or isinstance(self._under(slot, name).leaf, str):
                return next(self._variables)
            slot = slot.attributes[name]
            slot = slot.nodes[0] if slot.nodes else slot
        return slot.variable

    def facts(self) -> Iterator[str]:
        # All arguments come first, since one may add a function to another node.
        forms = [self._semantic_form(number) for number in range(len(self._slots))]
        link = "var(0)"
        for place, number in enumerate(self._fragments):
            if place:
                yield _equation(link, REST, link := next(self._variables))
            yield _equation(link, FIRST, self._slots[number].variable)
        for number, slot in enumerate(self._slots):
            if number in self._conjuncts:
                for member in self._conjuncts[number]:
                    yield f"in_set({member.variable},{slot.variable})"
            else:
                yield _equation(slot.variable, PRED, forms[number])
            yield from _attribute_facts(slot)

    def _semantic_form(self, number: int) -> str:
        node = self._structure.nodes[number]
        thematic, others = (
            ",".join(self._argument(self._slots[number], function) for function in functions)
            for functions in read_arguments(node.arguments)
        )
        return f"semform({quote_atom(node.lemma)},{number},[{thematic}],[{others}])"

    def notes(self) -> Iterator[str]:
        shared = {edge.dependent for edge in self._structure.edges}
        for number, node in enumerate(self._structure.nodes):
            variable = self._slots[number].variable
            if node.pos is not None:
                yield f"pos({variable},{quote_atom(node.pos)})"
            if node.form is not None:
                yield f"form({variable},{quote_atom(node.form)})"
            if not node.space_after:
                yield f"no_space({variable})"
            if node.token is not None:
                yield f"token({variable},{quote_atom(node.token)},{node.token_size})"
            if number in shared and node.head != TOP:
                head = self._slots[node.head].variable
                yield f"head({variable},{head},{quote_atom(node.relation)})"


def _is_free(slot: _Slot, path: list[str]) -> bool:
    """Whether an edge along these attributes would read back as that edge."""
    if any(name == PRED or name.startswith(MARKS) or gives_no_edges(name) for name in path):
        return False
    for name in path:
        if slot.leaf is not None or slot.nodes:
            return False
        if name not in slot.attributes:
            return True
        slot = slot.attributes[name]
    return bool(slot.nodes)


def _attribute_facts(node: _Slot) -> Iterator[str]:
    slots = [node]
    for slot in slots:
        for name, value in slot.attributes.items():
            if isinstance(value.leaf, str):
                yield _equation(slot.variable, name, quote_atom(value.leaf))
            elif len(value.nodes) == 1 and not name.startswith(_SET_FUNCTIONS):
                yield _equation(slot.variable, name, value.nodes[0].variable)
            else:
                yield _equation(slot.variable, name, value.variable)
                members = [each.variable for each in value.nodes]
                for member in [*members, *map(quote_atom, sorted(value.leaf or ()))]:
                    yield f"in_set({member},{value.variable})"
                slots.append(value)


def _equation(owner: str, attribute: str, value: str) -> str:
    return f"eq(attr({owner},{quote_atom(attribute)}),{value})"
