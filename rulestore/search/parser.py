"""Reads the text of a request or of a key. An error points at its place."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken, v_args
from lark.exceptions import VisitError
from lark.lark import PostLex

from rulestore.runtime.errors import LimitError
from rulestore.search import syntax
from rulestore.search.syntax import EXTRA, Clause, EdgeClause, Field, Place, Term, Test, Value
from rulestore.search.unsupported import lacking, unsupported_key, unsupported_request

MAX_LENGTH = 20_000

#: The terminals that are not fixed text.
_WORDING = {
    "TERM": ["a name"],
    "FIELD": ["a name with a feature, such as X.Case"],
    "WORD": ["a word"],
    "STRING": ["quoted text"],
    "REGEX": ["a regular expression"],
    "EQUALITY": ["`=`", "`<>`"],
    "RELATION": ["`->>`", "`<`", "`<<`"],
    "PATH": ["path(X,Y)"],
    "_END": ["`;`"],
    "$END": ["the end"],
}
_KEYS = "X.lemma, ~X.Case, e.label, X#Y, path(X,Y) or corpus"


def parse_request(text: str) -> syntax.Request:
    return _parse(Place(text), "request")


def parse_key(text: str) -> syntax.Key:
    return _parse(Place(text, what="the key"), "key")


def _parse(whole: Place, start: str) -> Any:
    if len(whole.text) > MAX_LENGTH:
        raise LimitError(f"{whole.what} is longer than the limit of {MAX_LENGTH:,} characters")
    if "\0" in whole.text:
        raise whole._replace(offset=whole.text.index("\0")).error("a null character is no text")
    try:
        return _SyntaxBuilder(whole).transform(_parser().parse(whole.text, start))
    except VisitError as error:
        raise error.orig_exc from None
    except UnexpectedInput as error:
        ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        offset = len(whole.text.rstrip()) if ended else error.pos_in_stream or 0
        place = whole._replace(offset=offset)
        if part := (unsupported_key if start == "key" else unsupported_request)(place):
            raise part from None
        # The parser that failed has gone past some of what could have followed.
        before = _parser().parse_interactive(whole.text[:offset], start)
        before.exhaust_lexer()
        accepted = before.accepts()  # type: ignore[no-untyped-call]
        raise place.error(_expectation(place, accepted)) from None


def _expectation(place: Place, terminals: set[str]) -> str:
    rest = place.text[place.offset :]
    if re.match(r'(re)?"([^"\\\n]|\\.)*(\n|\Z)', rest):
        return 'expected a closing `"` for this text'
    wanted = sorted(
        wording
        for name in terminals
        for wording in _WORDING.get(name) or [f"`{_parser().get_terminal(name).pattern.value}`"]
    )
    listed = " or ".join(filter(None, [", ".join(wanted[:-1]), wanted[-1]]))
    found = re.match(r"\w+|[-<>=]+|\S", rest)
    ending = "the line's end" if rest.strip() else "the end"
    cause = f"expected {listed}, but found {f'`{found[0]}`' if found else ending}"
    if "PATTERN" in terminals and "$END" not in terminals:
        return cause + ". A request looks like this: pattern { V -[obj]-> O }"
    return cause + (f". A key is {_KEYS}" if place.what == "the key" else "")


class _LineEnds(PostLex):
    """A line's end ends a clause, but not inside square brackets, nor between blocks."""

    always_accept = ("_END",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        between_clauses = False
        for token in stream:
            if token in ("{", "]", "]->", "}", "[", "-["):
                between_clauses = token in ("{", "]", "]->")
            if token != "\n" or between_clauses:
                yield token


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text("utf-8")
    # The tables are a pickle, so they are kept with the bytecode, where only its owner writes.
    tables = cache_from_source(__file__).removesuffix(".pyc") + ".lalr"
    return Lark(grammar, parser="lalr", start=["request", "key"], postlex=_LineEnds(), cache=tables)


@v_args(inline=True)
class _SyntaxBuilder(Transformer[Token, Any]):
    """A method for each rule of the grammar."""

    def __init__(self, whole: Place) -> None:
        super().__init__(visit_tokens=False)
        self._whole = whole

    def request(self, *blocks: tuple[str, tuple[Clause, ...]]) -> syntax.Request:
        return syntax.Request(
            tuple(clause for kind, clauses in blocks if kind == "pattern" for clause in clauses),
            tuple(
                syntax.Filter(own, kind == "without") for kind, own in blocks if kind != "pattern"
            ),
        )

    def block(self, keyword: Token, *clauses: Clause) -> tuple[str, tuple[Clause, ...]]:
        return str(keyword), clauses

    def node(self, term: Token, *alternatives: tuple[Test, ...]) -> Clause:
        return syntax.NodeClause(self._term(term), alternatives)

    def tests(self, *tests: tuple[Token, Test]) -> tuple[Test, ...]:
        return tuple(test for _, test in tests)

    def has(self, name: Token) -> tuple[Token, Test]:
        return name, Test(_attribute(name))

    def lacks(self, name: Token) -> tuple[Token, Test]:
        return name, Test(_attribute(name), negated=True)

    def valued(self, name: Token, sign: Token, values: Token | list[Token]) -> tuple[Token, Test]:
        if isinstance(values, list):
            return name, Test(_attribute(name), tuple(map(self._value, values)), sign == "<>")
        if sign == "<>":
            raise self._at(values).error(f"expected a value; !{name} says that there is none")
        return self.has(name)

    def values(self, *values: Token) -> list[Token]:
        return list(values)

    def named_edge(self, name: Token, edge: EdgeClause) -> Clause:
        if name.startswith("~"):
            raise self._at(name).error("only nodes are linked, so an edge's name takes no ~")
        return replace(edge, name=str(name), place=self._at(name))

    def edge(self, head: Token, *rest: Any) -> Clause:
        *label, dependent = rest
        ends = (None if end == "*" else self._term(end) for end in (head, dependent))
        return EdgeClause(*ends, *(label[0] if label else ()), place=self._at(head))  # type: ignore

    def label(self, *parts: Any) -> tuple[tuple[Test, ...], tuple[Value, ...]]:
        if not isinstance(parts[-1], list):
            for name, test in parts:
                if test.attribute not in syntax.LABEL_PARTS:
                    raise lacking(self._at(name), f"the edge feature `{name}`", "1 and 2 are here")
            return self.tests(*parts), ()
        negated = len(parts) == 2
        in_tree, extra = [], []
        for token in parts[-1]:
            # Grew's way to ask for extra edges by a regular expression is re"E:.*".
            bare = re.sub(f'^(re"|/|){EXTRA}', r"\1", token)
            if bare == token:
                in_tree.append(self._value(token))
            elif negated or not bare:
                cause = "^ is for the tree's edges" if bare else "expected a relation after E:"
                raise self._at(token).error(cause)
            else:
                extra.append(self._value(token.update(value=bare)))
        return (Test("label", tuple(in_tree), negated),) * bool(in_tree), tuple(extra)

    def relation(self, left: Token, sign: Token, right: Token) -> Clause:
        one, other = self._term(left), self._term(right)
        if sign == "->>":
            return syntax.Dominance(one, other)
        first, second = (one, other) if "<" in sign else (other, one)
        return syntax.Precedence(first, second, immediate=len(sign) == 1)

    def comparison(self, left: Token, sign: Token, right: Token | list[Token]) -> Clause:
        field = self._field(left)
        if isinstance(right, Token):
            return syntax.Comparison(field, self._field(right), sign == "=")
        test = Test(field.attribute, tuple(map(self._value, right)), sign == "<>")
        return syntax.NodeClause(field.term, ((test,),))

    def key(self, first: Token, *rest: Token) -> syntax.Key:
        if first.type == "FIELD":
            return self._field(first)
        if first.type == "PATH":
            return syntax.PathKey(self._term(rest[0]), self._term(rest[1]))
        if rest:
            return syntax.OrderKey(tuple(map(self._term, (first, *rest))))
        if first == "corpus":
            return syntax.CorpusKey()
        raise self._at(first).error(f"expected a key, such as {_KEYS}")

    def _at(self, token: Token) -> Place:
        return self._whole._replace(offset=token.start_pos or 0)

    def _term(self, token: Token) -> Term:
        name = token.partition(".")[0]
        return Term(name.removeprefix("~"), name.startswith("~"), place=self._at(token))

    def _field(self, token: Token) -> Field:
        return Field(self._term(token), _attribute(token.partition(".")[2]))

    def _value(self, token: Token) -> Value:
        if token.type == "WORD":
            return str(token)
        if token.startswith(EXTRA):
            raise self._at(token).error("E: goes before the relation of an edge")
        if token.type == "STRING":
            return _unquoted(token)
        end = "/" if token.startswith("/") else '"'
        body = token[token.index(end) + 1 : token.rindex(end)]
        pattern = re.sub(r"\\(.)", lambda found: found[found[1] in '"/'], body)
        return syntax.Regex(pattern, token.endswith("i"), place=self._at(token))


def _attribute(text: str) -> str:
    return _unquoted(text) if text.startswith('"') else syntax.layered(str(text))


def _unquoted(text: str) -> str:
    """A backslash that escapes nothing stands for itself."""
    return re.sub(r'\\(["\\n])', lambda found: found[1].replace("n", "\n"), text[1:-1])
