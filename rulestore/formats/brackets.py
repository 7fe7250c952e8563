"""The bracket notation of Lavoie et al., which DSyntS and rules share.

    tree = word ["[" {word "=" word} "]"] ["(" {word tree} ")"]

A word is bare, in double quotes with backslash escapes, or in braces. Only a bare word can be
a variable.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from rulestore.formats.limits import TOO_MANY_NODES
from rulestore.runtime.errors import InputError
from rulestore.structures import MAX_NODES, TOP, ChildLists

ARROW = "->"
#: A text is written bare unless this matches it. Python, Polars and DuckDB all read the pattern.
NEEDS_QUOTES = (
    r'^$|^[$#@]|->|[()\[\]{}"=\\\x00-\x20\x7f-\xa0'
    "\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff]"
)

_NEEDS_QUOTES = re.compile(NEEDS_QUOTES)
_TOKEN = re.compile(
    r"""(?P<bare>(?:[^\s()\[\]{}"=-]|-(?!>))++)
      | (?P<mark>[()\[\]=]|->)
      | (?P<newline>\n)
      | "(?P<quoted>(?:[^"\\\n]|\\.)*+)"
      | \{(?P<braced>[^{}\n]*+)\}
      | (?P<stray>\S)""",
    re.VERBOSE,
)
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_ESCAPE_TABLE = str.maketrans(_ESCAPES)
_UNESCAPES = {escape: character for character, escape in _ESCAPES.items()}
#: Deeper levels are indented no further, or a long chain would take megabytes of spaces.
_MAX_INDENT = 40


class Word(NamedTuple):
    text: str
    quoted: bool = False

    @property
    def is_variable(self) -> bool:
        return not self.quoted and len(self.text) > 1 and self.text[0] == "$"


class Token(NamedTuple):
    #: "word", "end", or the mark itself: ( ) [ ] = ->
    kind: str
    word: Word
    line: int


class BracketNode(NamedTuple):
    """A tree is a list of these in the order written, so the top is first."""

    label: Word
    head: int
    #: Empty for the top.
    relation: Word
    attributes: tuple[tuple[Word, Word], ...]
    line: int


@lru_cache(maxsize=1 << 16)
def quote(text: str) -> str:
    """The text as a word that reads back unchanged, and never as a variable."""
    return in_quotes(text) if _NEEDS_QUOTES.search(text) else text


def in_quotes(text: str) -> str:
    return f'"{text.translate(_ESCAPE_TABLE)}"'


def serialize_attributes(attributes: Iterable[tuple[str, str]]) -> str:
    """`[a=b c=d]` from words that are serialized already, or nothing where there are none."""
    serialized = " ".join(f"{attribute}={value}" for attribute, value in attributes)
    return serialized and f"[{serialized}]"


def serialize_tree(
    top: int,
    children: ChildLists,
    label: Callable[[int], str],
    relation: Callable[[int], str],
    *,
    indented: bool = False,
) -> str:
    """A tree on one line, or a node on each. `label` and `relation` give serialized words."""
    parts: list[str] = []
    waiting: list[tuple[int | None, int, str]] = [(top, 0, "")]
    while waiting:
        node, depth, gap = waiting.pop()
        if indented and (depth or node is None):
            gap = "\n" + "  " * min(depth, _MAX_INDENT)
        if node is None:
            parts.append(gap + ")")
            continue
        parts.append(f"{gap}{relation(node)} {label(node)}" if depth else label(node))
        if below := children[node]:
            parts.append(" (" if indented else "(")
            waiting.append((None, depth, ""))
            waiting += [(child, depth + 1, " ") for child in reversed(below[1:])]
            waiting.append((below[0], depth + 1, ""))
    return "".join(parts)


def tokenize(text: str, file: str | None = None, line: int = 1) -> Iterator[Token]:
    """The tokens of a text that starts on the given line, and last a token of kind "end"."""
    last = line
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        found = match[kind]
        if kind == "newline":
            line += 1
            continue
        last = line
        if kind == "stray":
            raise InputError(f"a {found} has no partner on its line", file, line)
        if kind == "quoted" and "\\" in found:
            found = re.sub(r"\\.", lambda each: _UNESCAPES.get(each[0], each[0][1]), found)
        word = Word(unicodedata.normalize("NFC", found), kind in ("quoted", "braced"))
        yield Token(found if kind == "mark" else "word", word, line)
    yield Token("end", Word(""), last)


class BracketReader:
    """Reads trees, and the marks between them, from one text."""

    def __init__(self, text: str, file: str | None = None, line: int = 1) -> None:
        self._file = file
        self._tokens = tokenize(text, file, line)
        self.next = next(self._tokens)

    def accept(self, kind: str) -> bool:
        """Step over the next token if it is of this kind."""
        found = self.next.kind == kind
        if found:
            self.next = next(self._tokens, self.next)
        return found

    def expect(self, kind: str, wanted: str) -> Word:
        token = self.next
        if not self.accept(kind):
            found = "the end" if token.kind == "end" else repr(token.word.text[:40])
            raise InputError(f"expected {wanted}, found {found}", self._file, token.line)
        return token.word

    def tree(self) -> list[BracketNode]:
        nodes = [self._node(TOP, Word(""))]
        open_nodes = [0] if self.accept("(") else []
        while open_nodes:
            if self.accept(")"):
                open_nodes.pop()
                continue
            if len(nodes) == MAX_NODES:
                raise InputError(TOO_MANY_NODES, self._file, nodes[0].line)
            head = open_nodes[-1]
            wanted = f"a relation, or the ) that closes {nodes[head].label.text[:40]!r}"
            nodes.append(self._node(head, self.expect("word", wanted)))
            if self.accept("("):
                open_nodes.append(len(nodes) - 1)
        return nodes

    def _node(self, head: int, relation: Word) -> BracketNode:
        line = self.next.line
        after = "" if head == TOP else f" after the relation {relation.text[:40]!r}"
        label = self.expect("word", f"a lemma{after}")
        attributes: dict[Word, Word] = {}
        if self.accept("["):
            while not self.accept("]"):
                attribute = self.expect("word", "an attribute or ]")
                name = repr(attribute.text[:40])
                if attribute in attributes:
                    raise InputError(f"the attribute {name} is given twice", self._file, line)
                self.expect("=", f"= after the attribute {name}")
                attributes[attribute] = self.expect("word", f"a value for {name}")
        return BracketNode(label, head, relation, tuple(attributes.items()), line)


def parse_tree(text: str, file: str | None = None, line: int = 1) -> list[BracketNode]:
    reader = BracketReader(text, file, line)
    nodes = reader.tree()
    reader.expect("end", "the end of the tree")
    return nodes


def parse_rule(
    text: str, file: str | None = None, line: int = 1
) -> tuple[list[BracketNode], list[BracketNode]]:
    """The two trees of `lhs -> rhs`."""
    reader = BracketReader(text, file, line)
    lhs = reader.tree()
    reader.expect(ARROW, f"{ARROW} between the two sides")
    rhs = reader.tree()
    reader.expect("end", "the end of the rule")
    return lhs, rhs
