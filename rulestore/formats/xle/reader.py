"""Reads files of `fstructure(...)` clauses."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from rulestore.formats.batches import Reading, whole_structures
from rulestore.formats.limits import TOO_DEEP, TOO_MANY_NODES, TOO_MANY_PATHS
from rulestore.formats.prolog import Term, read_clauses
from rulestore.formats.xle.attributes import NODE_NOTES
from rulestore.formats.xle.choices import ChoiceSpace
from rulestore.formats.xle.graph import Graph
from rulestore.formats.xle.huge import HUGE, has_too_many_preds, telling_excerpt
from rulestore.formats.xle.nodes import Unfolding
from rulestore.formats.xle.tree import choose_tree
from rulestore.runtime.errors import InputError
from rulestore.structures import Edge, Node, Structure

_NAME = re.compile(r"fstructure\(")
#: The start of a clause, whether or not its name is whole.
_CLAUSE = re.compile(r"fstructure\(|^\w*\('", re.MULTILINE)
_DIRECTIVE = re.compile(r"\n:-.*")
_SENTENCE_ID = re.compile(r"sentence_id'?\(\s*'?([^'\\()]+)'?\s*\)")


def read(blocks: Iterable[bytes], name: str) -> Iterator[Reading]:
    for block, line in whole_structures(blocks, name, _last_start):
        text = _DIRECTIVE.sub("\n", "\n" + block.decode())[1:]
        # Cutting first keeps a broken structure from taking the following ones with it.
        cuts = [0, *_starts(text), len(text)]
        for start, end in pairwise(cuts):
            yield from _one_for_each_clause(text[start:end], name, line)
            line += text.count("\n", start, end)


def _starts(text: str) -> Iterator[int]:
    """Of the lines that open a clause, but the first line."""
    searched = 0
    for match in _NAME.finditer(text):
        start = text.rfind("\n", searched, match.start()) + 1
        if start and not text[start : match.start()].strip(" \t"):
            yield start
        searched = match.start()


def _last_start(text: bytes) -> int:
    name = len(text)
    while (name := text.rfind(b"fstructure(", 0, name)) > 0:
        if not text[(start := text.rfind(b"\n", 0, name) + 1) : name].strip(b" \t"):
            return start
        name = start
    return 0


def _one_for_each_clause(text: str, file: str, first_line: int) -> list[Reading]:
    """A stray bracket or full stop breaks a clause into several, which must take only one place."""
    if len(text) > HUGE and (failure := _past_a_limit(text, file, first_line)):
        return [failure]
    readings = list(_readings(text, file, first_line))
    if len(readings) > 1 and len(_CLAUSE.findall(text)) <= 1:
        failure = next((reading for reading in readings if reading.problem), None)
        if failure:
            return [_failure(InputError(failure.problem or "", file, failure.line), text)]
    return readings


def _past_a_limit(text: str, file: str, first_line: int) -> Reading | None:
    """The failure of a huge clause, if that shows without parsing it whole."""
    start = text.find("fstructure(")
    if start < 0 or text.find("fstructure(", start + 1) >= 0:
        return None
    cause = TOO_MANY_NODES
    if not has_too_many_preds(text):
        excerpt, is_complete = telling_excerpt(text)
        cause = next((each.problem or "" for each in _readings(excerpt, file, first_line)), "")
        if cause != TOO_MANY_NODES and not (is_complete and cause in (TOO_DEEP, TOO_MANY_PATHS)):
            return None
    return _failure(InputError(cause, file, first_line + text.count("\n", 0, start)), text)


def _readings(text: str, file: str, first_line: int) -> Iterator[Reading]:
    try:
        for clause, line in read_clauses(text, file, first_line):
            try:
                yield _reading(clause, file, line)
            except InputError as error:
                yield _failure(InputError(error.cause, file, line), text)
            # The first id in the text belongs to the first clause alone.
            text = ""
    except InputError as error:
        yield _failure(error, text)


def _failure(error: InputError, text: str) -> Reading:
    """With the id if there is one, so that pairing by id still holds."""
    name = _SENTENCE_ID.search(text)
    return Reading.failed(error, name[1] if name else None)


def _reading(clause: Term, file: str, line: int) -> Reading:
    match clause:
        case ("fstructure", text, list(about), list(choices), list(equivalences), list(facts), *_):
            pass
        case _:
            raise InputError(
                "expected fstructure(Sentence, Properties, Choices, Equivalences, Constraints, "
                "C-Structure)"
            )
    properties = {term[0]: term[1] for term in about if isinstance(term, tuple) and len(term) > 1}
    reading = ChoiceSpace(choices, equivalences)
    graph = Graph(_facts(facts, reading))
    found = Unfolding(graph)
    nodes, fixed = _with_notes(properties.get(NODE_NOTES), graph, found)
    tree = choose_tree(found.top, found.edges, fixed)
    for number, edge in tree.items():
        nodes[number] = nodes[number]._replace(head=edge.head, relation=edge.relation)
    extra = found.edges.keys() - tree.values()
    structure = Structure(
        tuple(nodes),
        tuple(sorted(extra, key=lambda edge: (edge.dependent, edge))),
        _text(properties.get("sentence_id")),
        _text(text),
        found.is_fragment,
    )
    notices = {
        "packed parses read as their `select` says": reading.is_selected,
        "packed parses with no `select`, read as their first reading": (
            reading.is_packed and not reading.is_selected
        ),
        "PREDs left out as unreachable from the top": found.unreachable,
        "fragments left out as bare tokens with no PRED": found.bare_tokens,
    }
    return Reading(structure, file, line, None, tuple(notices.items()))


def _facts(constraints: list[Term], reading: ChoiceSpace) -> Iterator[Term]:
    for number, constraint in enumerate(constraints, 1):
        if type(constraint) is not tuple or len(constraint) != 3 or constraint[0] != "cf":
            raise InputError(f"constraint {number} is not of the form cf(Context, Fact)")
        yield constraint[2] if reading.holds(constraint[1]) else None


def _with_notes(notes: Term, graph: Graph, found: Unfolding) -> tuple[list[Node], set[Edge]]:
    """The nodes with what our own writer noted about them, and the edges known to be the tree's."""
    nodes, fixed = list(found.nodes), set(found.rest_edges)
    for note in notes if isinstance(notes, list) else []:
        match note:
            case (kind, int(variable), *values) if graph.variable(variable) in found.numbers:
                number = found.numbers[graph.variable(variable)]
            case _:
                continue
        node = nodes[number]
        match kind, *values:
            case "pos", str(pos):
                nodes[number] = node._replace(pos=str(pos))
            case "form", str(form):
                nodes[number] = node._replace(form=str(form))
            case ("no_space",):
                nodes[number] = node._replace(space_after=False)
            case "token", str(token), str(size) if re.fullmatch("[0-9]{1,4}", size):
                fitting = min(int(size), len(nodes) - number)
                nodes[number] = node._replace(token=str(token), token_size=fitting)
            case "head", int(head), str(relation) if graph.variable(head) in found.numbers:
                fixed.add(Edge(found.numbers[graph.variable(head)], number, relation))
    return nodes, fixed


def _text(term: Term) -> str | None:
    return term if type(term) is str and term else None
