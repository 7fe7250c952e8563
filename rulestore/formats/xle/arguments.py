"""Argument lists as LFG writes them, by function: `<SUBJ,OBL.OBJ>`, `<XCOMP>SUBJ`.

Variable numbers would mean nothing once a node has moved into a rule or a translation.
"""

import re

from rulestore.formats.prolog import Term
from rulestore.formats.xle.attributes import MARKS, gives_no_edges, is_discourse_function
from rulestore.formats.xle.graph import Cell, Graph, SemanticForm

NULL = "NULL"
#: An argument that no short path of functions leads to.
UNKNOWN = "?"

_LONGEST_PATH = 3
_FUNCTION = re.compile(r"[^<>,.?]+")
_LIST = re.compile(r"<([^<>]*)>([^<>]*)")


def serialize_arguments(form: SemanticForm, owner: Cell, graph: Graph) -> str | None:
    if not form.thematic and not form.non_thematic:
        return None
    terms = form.thematic + form.non_thematic
    cells = {term: graph.variable(term) for term in terms if isinstance(term, int)}
    functions = _functions({cell for cell in cells.values() if cell.value is None}, owner)

    def name(argument: Term) -> str:
        if isinstance(argument, int):
            return functions.get(cells[argument], UNKNOWN)
        return NULL if argument == NULL else UNKNOWN

    return f"<{','.join(map(name, form.thematic))}>{','.join(map(name, form.non_thematic))}"


def read_arguments(text: str | None) -> tuple[list[str], list[str]]:
    """The thematic and the non-thematic functions."""
    match = _LIST.fullmatch(text or "")
    thematic, others = match.groups() if match else ("", "")
    return thematic.split(",") if thematic else [], others.split(",") if others else []


def is_function(attribute: str) -> bool:
    """Whether an attribute can be a step of an argument's path."""
    plain = not gives_no_edges(attribute) and not attribute.startswith(MARKS)
    return plain and attribute not in (NULL, "PRED") and bool(_FUNCTION.fullmatch(attribute))


def _functions(arguments: set[Cell], owner: Cell) -> dict[Cell, str]:
    """For each, the shortest path, first in code-point order; through TOPIC only at need."""
    found: dict[Cell, str] = {}
    for through_discourse in (False, True):
        level, seen = [("", owner)], {owner}
        for _ in range(_LONGEST_PATH):
            if len(found) == len(arguments):
                return found
            steps = [
                (f"{path}.{attribute}" if path else attribute, value)
                for path, cell in level
                for attribute, (value, _) in cell.attributes.items()
                if value.value is None
                and is_function(attribute)
                and (through_discourse or not is_discourse_function(attribute))
            ]
            level = []
            for path, value in sorted(steps, key=lambda step: step[0]):
                for cell in (value, *(member for member, _ in value.members)):
                    if cell in arguments:
                        found.setdefault(cell, path)
                    if cell not in seen:
                        seen.add(cell)
                        level.append((path, cell))
    return found
