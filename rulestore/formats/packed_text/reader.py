"""Reads packed text back. An edit may move variables between the two lists of a dep statement."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from rulestore.formats.limits import TOO_MANY_NODES
from rulestore.formats.packed_text.records import VERSION, CorpusHeader, PackedRecord, PackedSide
from rulestore.formats.prolog import ATOM, term_pattern, unquote_atom
from rulestore.runtime.errors import InputError
from rulestore.structures import ANNOTATIONS, MAX_NODES, TOP, Edge, Node, Provenance, Structure
from rulestore.structures.checks import tree_problem
from rulestore.structures.structure import unchecked_structure

ONLY_MOVES = "an edit may only move variables between the two lists of a dep statement"

_NUMBER = "([0-9]{1,9})"
_VARIABLE = "A" + _NUMBER
_VARIABLES, _ATOMS = (
    rf"\[((?:\s*{item}\s*(?:,|(?=\])))*+)\s*\]" for item in ("A[0-9]{1,9}", ATOM[1:-1])
)
_ATOM_OR_NONE = f"(?:{ATOM}|none)"
_END = r"\s*+\.\s*+(?:%.*)?"
_FACTS = {
    name: re.compile((term_pattern(name, *arguments) if arguments else name) + _END)
    for name, arguments in {
        "packed_text": [_NUMBER],
        "corpus": [ATOM, "(aligned|any)", _ATOMS],
        "languages": [ATOM, ATOM],
        "packed_rule": [_NUMBER],
        "source": [_ATOM_OR_NONE, _ATOM_OR_NONE],
        "target": [_ATOM_OR_NONE, _ATOM_OR_NONE],
        "dep": [_VARIABLE, _VARIABLES, _VARIABLES],
        "link": [_VARIABLE],
        "confidence": [_VARIABLE, r"(0(?:\.[0-9]+)?|1(?:\.0+)?)"],
        "added": [_VARIABLE, _VARIABLE],
        "removed": [_VARIABLE, _VARIABLE],
        "root": [_VARIABLE, _VARIABLE],
        "fragment": [],
        "end": [],
    }.items()
}
#: The facts about a source node and a target node.
_PAIRINGS = ("link", "confidence", "added", "removed", "root")
_DIGITS = re.compile("[0-9]+")
_TERM = term_pattern(r"(\w++)", rf"{_NUMBER}(?:\s*+,\s*+{ATOM}(?:\s*+,\s*+(?:{ATOM}|{_NUMBER}))?)?")
#: The groups: a variable, a name, a node, perhaps an atom, and then perhaps an atom or a number.
_CONSTRAINT = re.compile(term_pattern("cf", _VARIABLE, _TERM) + _END)
#: The last of those groups that each constraint has.
_LAST_GROUP = {
    "no_space_after": 3,
    **dict.fromkeys(["pred", "arguments", "pos", "form", "top", *ANNOTATIONS], 4),
    "feature": 5,
    **dict.fromkeys(["edge", "reentrant", "token"], 6),
}
#: The field of `Node` that a constraint gives, where their names differ.
_FIELDS = {"pred": "lemma", "top": "relation", "edge": "relation", "no_space_after": "space_after"}
#: Its place among the fields, for each constraint that a node has at most once.
_PLACES = {
    name: Node._fields.index(_FIELDS.get(name, name))
    for name in _LAST_GROUP.keys() - {"feature", "reentrant"}
}
_LEMMA, _HEAD, _RELATION, _FEATURES, _TOKEN_SIZE = map(
    Node._fields.index, ["lemma", "head", "relation", "features", "token_size"]
)
#: The fields of a node of which nothing is said yet.
_UNSAID: list[Any] = [None] * (_RELATION + 1) + [*Node("")[_RELATION + 1 :]]

_INVALID = "invalid"
_REMEMBERED_LINES = 1 << 16

#: A name, its arguments, and a line.
_Fact = tuple[str, tuple[Any, ...], int]


def read_records(
    lines: Iterable[str], file: str
) -> Iterator[tuple[CorpusHeader, int, PackedRecord]]:
    """Each packed rule, after its corpus and the line on which it starts."""
    facts, header, previous = _facts(lines, file), None, None
    for line, (name, arguments) in facts:
        if not name:
            continue
        if name == "corpus":
            corpus, *obligatory = (
                _text(atom, file, line) for atom in (arguments[0], *re.findall(ATOM, arguments[2]))
            )
            header = CorpusHeader(corpus, arguments[1], tuple(obligatory), line=line)
        elif name == "languages" and header and previous == "corpus":
            source, target = (_text(atom, file, line) for atom in arguments)
            header = header._replace(languages=(source, target))
        elif name == "packed_rule" and header:
            yield header, line, _read_record(int(arguments[0]), facts, file, line)
        else:
            wanted = "packed_rule(...) or corpus(...)" if header else "corpus(...)"
            raise InputError(arguments if name == _INVALID else f"expected {wanted}", file, line)
        previous = name


def _facts(lines: Iterable[str], file: str) -> Iterator[tuple[int, tuple[str, Any]]]:
    """Each line's number, name and arguments. No loop in Python stands between, for speed."""
    stripped = map(str.strip, lines)
    first = next((each for each in enumerate(stripped, 1) if each[1][:1] not in "%"), (1, ""))
    _check_version(first, file)
    # Most lines occur again and again.
    return enumerate(map(lru_cache(_REMEMBERED_LINES)(_parse), stripped), first[0] + 1)


def _parse(line: str) -> tuple[str, Any]:
    """A comment has no name. A line that is wrong has its cause as the arguments."""
    if (match := _CONSTRAINT.fullmatch(line)) and _LAST_GROUP.get(match[2]) == match.lastindex:
        try:
            return sys.intern(match[2]), _constraint(*match.groups())
        except InputError as error:
            return _INVALID, error.cause
    if line[:1] in "%":
        return "", ()
    name = line.partition("(")[0].partition(".")[0].rstrip()
    if name not in _FACTS or not (match := _FACTS[name].fullmatch(line)):
        return _INVALID, f"this is no statement of packed text: {line[:60]}"
    if name == "dep":
        free = _numbers(match[2])
        return name, (int(match[1]), free, sorted(free + _numbers(match[3])))
    return name, match.groups()


def _constraint(
    variable: str, name: str, node: str, atom: str | None, value: str, last: str
) -> tuple[int, int, int, int | None, Any, Any]:
    """Its node and variable, the node that it describes, a field's place, and one or two values."""
    number = owner = int(node)
    more: object = None
    if name == "feature":
        more = unquote_atom(value)
    elif name == "edge":
        owner, more = int(last), (_HEAD, number)
    elif name == "top":
        more = _HEAD, TOP
    elif name == "reentrant":
        more = int(last)
    elif name == "token":
        more = _TOKEN_SIZE, min(int(last), MAX_NODES)
    text = unquote_atom(atom) if atom else False
    return number, int(variable), owner, _PLACES.get(name), text, more


def _check_version(first: tuple[int, str], file: str) -> None:
    number, line = first
    if not (match := _FACTS["packed_text"].fullmatch(line)):
        cause = "this is not packed text, a Parquet export or a store"
        raise InputError(f"{cause}; to import parsed text, give both sides", file, 1)
    if int(match[1]) > VERSION:
        raise InputError("this packed text is from a newer release of rulestore", file, number)


def _read_record(
    number: int, facts: Iterator[tuple[int, tuple[str, Any]]], file: str, first_line: int
) -> PackedRecord:
    sides: list[_SideFacts] = []
    pairings = []
    for line, (name, arguments) in facts:
        if name in _LAST_GROUP and sides:
            sides[-1].add_constraint(name, arguments, line)
        elif name == "dep" and sides:
            sides[-1].add_statement(arguments, line)
        elif name in _PAIRINGS:
            pairings.append((name, arguments, line))
        elif (name, len(sides)) in (("source", 0), ("target", 1)):
            sides.append(_SideFacts(arguments, file, line))
        elif name == "fragment" and sides:
            sides[-1].fragment = True
        elif name == "end" and len(sides) == 2:
            break
        elif name:
            cause = arguments if name == _INVALID else f"{name} is out of place here"
            raise InputError(cause, file, line)
    else:
        raise InputError("this packed rule has no end: the file is cut short", file, first_line)

    source, target = (side.finish() for side in sides)
    return _record(number, source, target, pairings, file)


def _record(
    number: int, source: PackedSide, target: PackedSide, pairings: list[_Fact], file: str
) -> PackedRecord:
    source_nodes, target_nodes = (
        {variable: node for node, variable in enumerate(side.variables)}
        for side in (source, target)
    )
    found: dict[str, dict[tuple[int, int], _Fact]] = {name: {} for name in _PAIRINGS}
    for fact in pairings:
        name, arguments, line = fact
        here, there = int(arguments[0]), int(arguments[0 if name == "confidence" else -1])
        if here not in source_nodes or there not in target_nodes:
            raise InputError(f"this {name} names a variable that its side lacks", file, line)
        found[name][source_nodes[here], target_nodes[there]] = fact
    links, confidences, added, removed, roots = found.values()
    for wrong, cause in (
        ((confidences | added).keys() - links, "these two nodes are not linked"),
        (removed.keys() & links, "this link is removed, but stands among the links"),
        (confidences.keys() & added, "a link that was added has no confidence"),
    ):
        if wrong:
            raise InputError(cause, file, (removed | added | confidences)[min(wrong)][2])
    provenance = Provenance(
        {link: float(fact[1][1]) for link, fact in confidences.items()},
        dict.fromkeys(added, True) | dict.fromkeys(removed, False),
    )
    return PackedRecord(number, source, target, sorted(links), sorted(roots), provenance)


class _SideFacts:
    def __init__(self, atoms: tuple[str | None, ...], file: str, line: int) -> None:
        self._file, self._line = file, line
        self._id, self._text = (atom and _text(atom, file, line) for atom in atoms)
        self.fragment = False
        #: For each node, the fields of `Node`, with the features as a dict.
        self._nodes: dict[int, list[Any]] = defaultdict(_UNSAID.copy)
        self._variables: dict[int, int] = {}
        self._edges: list[Edge] = []
        #: For each variable: its optional dependents, all its dependents, and the line.
        self._statements: dict[int, tuple[list[int], list[int], int]] = {}

    def add_constraint(self, name: str, constraint: tuple[Any, ...], line: int) -> None:
        number, variable, owner, place, text, more = constraint
        if self._variables.setdefault(number, variable) != variable:
            raise InputError(f"node {number} has two context variables", self._file, line)
        if place is not None:
            fields = self._nodes[owner]
            if fields[place] is not _UNSAID[place]:
                raise InputError(f"node {owner} has a second {name}", self._file, line)
            fields[place] = text
            if more:
                fields[more[0]] = more[1]
        elif name == "reentrant":
            self._edges.append(Edge(number, more, text))
        elif features := self._nodes[owner][_FEATURES]:
            features[text] = more
        else:
            self._nodes[owner][_FEATURES] = {text: more}
        if owner >= MAX_NODES and len(self._nodes) > MAX_NODES:
            raise InputError(TOO_MANY_NODES, self._file, self._line)

    def add_statement(self, statement: tuple[Any, ...], line: int) -> None:
        variable, free, listed = statement
        if variable in self._statements:
            raise InputError(f"A{variable} has a second dep statement", self._file, line)
        self._statements[variable] = free, listed, line

    def finish(self) -> PackedSide:
        structure = self._structure()
        variables = [self._variables[node] for node in range(len(structure.nodes))]
        optional = [False] * len(variables)
        for variable, children in zip(variables, structure.children, strict=True):
            if variable not in self._statements:
                raise InputError(f"A{variable} has no dep statement", self._file, self._line)
            free, listed, line = self._statements.pop(variable)
            if not (listed or children):
                continue
            if listed != (expected := sorted([variables[child] for child in children])):
                names = ", ".join(f"A{each}" for each in expected) or "none"
                cause = f"the dependents of A{variable} are {names}; {ONLY_MOVES}"
                raise InputError(cause, self._file, line)
            for child in children:
                optional[child] = variables[child] in free
        for variable, (*_, line) in self._statements.items():
            raise InputError(f"this side has no variable A{variable}", self._file, line)
        return PackedSide(structure, variables, optional)

    def _structure(self) -> Structure:
        nodes = []
        for number in range(max(len(self._nodes), 1)):
            fields = self._nodes[number]
            if fields[_LEMMA] is None or fields[_HEAD] is None:
                cause = f"node {number} lacks its pred, or the edge that leads to it"
                raise InputError(cause, self._file, self._line)
            if features := fields[_FEATURES]:
                fields[_FEATURES] = tuple(sorted(features.items()))
            nodes.append(Node._make(fields))
        if problem := tree_problem(nodes, self._edges):
            cause = f"the edges of this side do not make one tree: {problem}"
            raise InputError(cause, self._file, self._line)
        parts = tuple(nodes), tuple(self._edges), self._id, self._text, self.fragment
        return unchecked_structure(*parts)


def _text(atom: str, file: str, line: int) -> str:
    try:
        return unquote_atom(atom)
    except InputError as error:
        raise InputError(error.cause, file, line) from None


def _numbers(variables: str) -> list[int]:
    return list(map(int, _DIGITS.findall(variables))) if variables else []
