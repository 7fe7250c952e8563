"""Deep syntactic structures in the bracket notation of Lavoie et al."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import polars as pl

from rulestore.formats.batches import FAILED_PARSE, Reading
from rulestore.formats.brackets import (
    BracketNode,
    Word,
    in_quotes,
    parse_tree,
    quote,
    serialize_attributes,
    serialize_tree,
    tokenize,
)
from rulestore.formats.comments import serialize_comments
from rulestore.formats.limits import MAX_STRUCTURE_BYTES, STRUCTURE_TOO_LONG
from rulestore.formats.registry import FileStart, StructureFormat
from rulestore.formats.text import count_lines, lines_in
from rulestore.runtime.errors import InputError
from rulestore.structures import TOP, Edge, Node, Structure

_CLASS, _ARGUMENTS = Word("class"), Word("@arguments")
_COMMENT = re.compile(r"#\s*(sent_id|parallel_id|text|fragment|edge)\s*=\s*(.*)")
#: As in the paper's figure: (S1) before a sentence and its glosses, (D1) before its tree.
_LABEL = re.compile(r"\(([SD])([0-9]+)\)\s*(.*)")
_HEADING = re.compile(r"(@[^\s:]+|DSYNTS|END):$")
_WORD = r'"(?:[^"\\]|\\.)*+"?|\{[^{}]*+\}'
_ENCLOSED = re.compile(_WORD)
#: Within a tree a line starts with a relation and a lemma, so one word alone starts a new tree.
_TOP = re.compile(rf'({_WORD}|[^\s()\[\]{{}}"=]++)\s*+[(\[]')
#: Any line that may be more than a part of an open tree, whose top is indented by WIDTH.
_BREAK = (
    r"(?m)^[^\S\n]*([#@]|\([SD][0-9]|DSYNTS:|END:)"
    r"""|^[^\S\n]{0,WIDTH}("([^"\\\n]|\\.)*"|\{[^{}\n]*\}|[^\s()\[\]{}"=]+)[^\S\n]*[(\[]"""
)
_ENCLOSED_IN_LINE = r'"([^"\\\n]|\\.)*"?|\{[^{}\n]*\}'
#: For `bytes.translate`: each bracket as a step of 1 or -1, and nothing else.
_STEPS = bytes.maketrans(b"([)]", b"\x01\x01\xff\xff")
_OTHERS = bytes(set(range(256)) - set(b"([)]"))
_PASSAGE_BYTES = 1 << 15
#: A file is judged by this many structures, within this many bytes.
_SAMPLED_TREES, _SAMPLED_BYTES = 200, 1 << 16
#: A line that only DSyntS has, even in a broken tree: a label, or a top with attributes or a (.
_DSYNTS_LINE = re.compile(
    rb"^[ \t]*+(\(D[0-9]++\)|DSYNTS:|[^\s<(\[]++[ \t]*+(\[\s*+[\w@-]++\s*+=|\([ \t]*+$))",
    re.MULTILINE,
)


@dataclass
class _Entry:
    """The lines of one structure, found before parsing so that a broken one spoils no other."""

    line: int = 0
    comments: dict[str, str] = field(default_factory=dict)
    edges: list[tuple[str, int]] = field(default_factory=list)
    #: Pieces of its text, the last of which ends on `last_line`.
    tree: list[str] = field(default_factory=list)
    last_line: int = 0
    indent: int = 0
    depth: int = 0
    length: int = 0

    def add(self, text: str, indent: int, line: int) -> None:
        if not self.tree:
            self.line, self.last_line, self.indent = line, line, indent
        self._append(text, line, line)
        marks = _ENCLOSED.sub("", text)
        self.depth += marks.count("(") + marks.count("[") - marks.count(")") - marks.count("]")

    def add_whole(self, passage: bytes, line: int) -> bool:
        """Takes lines at once if the tree stays open through them, as only a huge one does."""
        if self.depth <= 0:
            return False
        text = pl.Series([passage.decode()])
        # A larger bound would make the pattern slow to compile.
        width = str(self.indent) if self.indent < 100 else ""
        if text.str.contains(_BREAK.replace("WIDTH", width))[0]:
            return False
        marks = text.str.replace_all(_ENCLOSED_IN_LINE, "")[0].encode().translate(_STEPS, _OTHERS)
        depths = self.depth + np.cumsum(np.frombuffer(b"\0" + marks, np.int8), dtype=np.int64)
        if depths.min() <= 0:
            return False
        self.depth = int(depths[-1])
        self._append(text[0], line, line + count_lines(passage))
        return True

    def _append(self, text: str, line: int, last_line: int) -> None:
        self.tree.append("\n" * (line - self.last_line) + text)
        self.last_line = last_line
        self.length += len(self.tree[-1])

    def is_left_empty(self, key: str | None) -> bool:
        """Whether these comments have no tree, if a blank line and then this key or none follow."""
        announced = not self.tree and not self.comments.keys().isdisjoint(["text", "parallel_id"])
        return announced and (self.comments.get("text") == "" or key == "sent_id")

    def ends_before(self, text: str, indent: int) -> bool:
        if not self.tree or text[0] in "([])":
            return False
        if self.depth > 0:
            return indent <= self.indent and _TOP.match(text) is not None
        return indent <= self.indent or _TOP.match(text) is not None or " " not in text


def read(blocks: Iterable[bytes], name: str) -> Iterator[Reading]:
    for entry in _entries(blocks, name):
        try:
            reading = Reading(_structure(entry, name), name, entry.line)
        except InputError as error:
            reading = Reading.failed(error, entry.comments.get("sent_id") or None)
        yield reading._replace(parallel_id=entry.comments.get("parallel_id") or None)


def _passages(block: bytes) -> Iterator[bytes]:
    end = 0
    while (start := end) < len(block):
        end = block.find(b"\n", start + _PASSAGE_BYTES) + 1 or len(block)
        yield block[start:end]


def _entries(blocks: Iterable[bytes], name: str) -> Iterator[_Entry]:
    entry, in_glosses, after_blank = _Entry(), False, False

    def lines() -> Iterator[tuple[int, str]]:
        """Those that the open entry does not take whole."""
        first = 1
        for block in blocks:
            is_taken = entry.add_whole(block, first)
            for passage in [block] if is_taken else _passages(block):
                if not (is_taken or entry.add_whole(passage, first)):
                    yield from enumerate(lines_in(passage), first)
                if entry.length > MAX_STRUCTURE_BYTES:
                    raise InputError(STRUCTURE_TOO_LONG, name, entry.line)
                first += count_lines(passage)

    for number, line in lines():
        text = line.strip()
        after_blank |= not text
        comment, label = _COMMENT.match(text), _LABEL.match(text)
        if not (comment or label) and (in_glosses or text[:1] in "#" or _HEADING.match(text)):
            continue
        indent = len(line) - len(line.lstrip())
        key = comment[1] if comment else "text" if label and label[1] == "S" else None
        starts_anew = entry.tree if comment or label else entry.ends_before(text, indent)
        if starts_anew or key in entry.comments or (after_blank and entry.is_left_empty(key)):
            yield entry
            entry = _Entry()
        after_blank = False
        entry.line = entry.line or number
        if comment and key == "edge":
            entry.edges.append((comment[2], number))
        elif comment:
            entry.comments[comment[1]] = comment[2]
        elif label and label[1] == "S":
            entry.comments["text"], in_glosses = label[3], True
        else:
            in_glosses = False
            if text := label[3] if label else text:
                entry.add(text, indent, number)
    if entry.line:
        yield entry


def _structure(entry: _Entry, name: str) -> Structure:
    if not entry.tree:
        raise InputError(f"the sentence has no tree: {FAILED_PARSE}", name, entry.line)
    nodes = tuple(map(_node, parse_tree("".join(entry.tree), name, entry.line)))
    edges = {_edge(text, len(nodes), name, line) for text, line in entry.edges}
    return Structure(
        nodes,
        tuple(sorted(edges, key=lambda edge: (edge.dependent, edge))),
        entry.comments.get("sent_id") or None,
        entry.comments.get("text") or None,
        entry.comments.get("fragment") == "yes",
    )


def _node(node: BracketNode) -> Node:
    values = {attribute: value.text for attribute, value in node.attributes}
    pos, arguments = values.pop(_CLASS, None), values.pop(_ARGUMENTS, None)
    features = tuple(sorted({word.text: value for word, value in values.items()}.items()))
    relation = "root" if node.head == TOP else node.relation.text
    return Node(node.label.text, node.head, relation, pos, features, arguments=arguments)


def _edge(text: str, size: int, name: str, line: int) -> Edge:
    match [token.word.text for token in tokenize(text, name, line)]:
        case [head, relation, dependent, _] if all(
            re.fullmatch("[0-9]{1,4}", end) and int(end) < size for end in (head, dependent)
        ):
            return Edge(int(head), int(dependent), relation)
    raise InputError(
        f"expected # edge = HEAD RELATION DEPENDENT, nodes 0 to {size - 1}", name, line
    )


def write(structure: Structure, number: int) -> str:
    """Nodes come out parents first, so word order and word forms are not kept."""

    def label(number: int) -> str:
        node = structure.nodes[number]
        attributes = [] if node.pos is None else [(_CLASS.text, quote(node.pos))]
        attributes += [
            (in_quotes(attribute) if attribute == _CLASS.text else quote(attribute), quote(value))
            for attribute, value in node.features
        ]
        if node.arguments is not None:
            attributes.append((_ARGUMENTS.text, quote(node.arguments)))
        # The first word of a file decides its format, so it must look like no other's.
        plain = node.head != TOP or (node.lemma.isalpha() and node.lemma != "fstructure")
        lemma = quote(node.lemma) if plain else in_quotes(node.lemma)
        return f"{lemma} {serialize_attributes(attributes)}" if attributes else lemma

    def relation(number: int) -> str:
        return quote(structure.nodes[number].relation)

    places = {node: place for place, node in enumerate(structure.preorder())}
    edges = "".join(
        f"# edge = {places[edge.head]} {quote(edge.relation)} {places[edge.dependent]}\n"
        for edge in structure.edges
    )
    tree = serialize_tree(structure.top, structure.children, label, relation, indented=True)
    if not (structure.id or structure.text or tree.endswith(("]", ")"))):
        # A word alone would be taken for plain text.
        tree += " []"
    return (
        f"{serialize_comments(structure.id, structure.text, structure.fragment)}{edges}{tree}\n\n"
    )


def _resembles(start: FileStart) -> bool:
    """Any line with no space is a tree of one node, so such trees alone prove nothing."""
    if start.is_links:
        return False
    sample = start.text[: start.text.find(b"\n", _SAMPLED_BYTES) + 1 or None]
    trees = others = 0
    for structure, _, _, problem, *_ in islice(read([sample], ""), _SAMPLED_TREES):
        top = None if problem else structure.nodes[0]
        if structure.id or structure.text:
            trees += top is not None or b"(" in sample
        elif top and (len(structure.nodes) > 1 or top.pos or top.features or top.arguments):
            trees += 1
        elif not (top and top.lemma.isalnum()):
            others += 1
    if trees >= max(others, 1):
        return True
    signs = len(_DSYNTS_LINE.findall(sample)) + sample.count(b" []\n")
    return not start.other_kind and signs > 0 and 10 * signs >= others


FORMAT = StructureFormat("DSyntS", read, write, resembles=_resembles)
