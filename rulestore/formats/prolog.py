"""Prolog, as XLE files and packed text use it.

`read_clauses` reads any terms, without recursion. Facts of a known shape are matched faster with
the patterns `ATOM` and `term_pattern`.
"""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, Literal

from rulestore.formats.limits import MAX_NESTING
from rulestore.runtime.errors import InputError

#: An atom or number is a str, `var(7)` the int 7, a list a list, and `f(a,b)` ("f", "a", "b").
Term = Any


class Variable(str):
    """A Prolog variable. XLE names its choices with them."""


_SPACE = r"(?:\s++|%[^\n]*+|/\*(?s:.*?)\*/)*+"
_QUOTED = r"(?:[^'\\]++|\\(?:x[0-9a-fA-F]++\\|[0-7]++\\|[\s\S])|'')*+"
#: A quoted atom, as one group.
ATOM = f"('{_QUOTED}')"
_VAR = r"var\(([0-9]{1,9})\)"
_C_STRUCTURE = "subtree|phi|cproj|terminal|semform_data|fspan|surfaceform"
# The first two kinds take the commonest facts whole, which is several times faster than by token.
_TOKEN = re.compile(
    rf"""{_SPACE}(?:
      (?P<fact>cf\((1|[A-Z]\w*+),eq\(attr\({_VAR},'([^'\\]*+)'\),(?:{_VAR}|'([^'\\]*+)')\)\),?)
    | (?P<skipped>(?:cf\(\w++,(?:{_C_STRUCTURE})\(
        (?:[^'()]++|'{_QUOTED}'|\([0-9]++\))*+\)\),\s*+)++)
    | (?P<var>{_VAR})
    | (?P<mark>[][(),]|\.(?=\s|%|\Z))
    | (?P<quoted>'{_QUOTED}'\(?)
    | (?P<string>"(?:[^"\\]++|\\[\s\S]|"")*+")
    | (?P<bare>(?:-?[0-9]++(?:\.[0-9]++)?(?!\w)|\w++|(?!/\*)[-+*/\\^<>=~:?@\#&$!;]++)\(?)
    | (?P<end>\Z)
    | (?P<stray>[\s\S])
    )""",
    re.VERBOSE,
)
_ESCAPE = re.compile(
    r"\\(?:x([0-9a-fA-F]+)\\?|u([0-9a-fA-F]{4})|U([0-9a-fA-F]{8})|([0-7]+\\|[0-7]{1,3})|(.))|''",
    re.DOTALL,
)
_CONTROLS = dict(zip("abfnrtv\n", [*"\a\b\f\n\r\t\v", ""], strict=True))
_CLOSERS = {")": False, "]": True}

_MARKS = str.maketrans({"\\": "\\\\", "'": "\\'", "\n": "\\n", "\t": "\\t"})
#: XLE files give other control characters by their codes. Packed text only keeps its lines whole.
_ESCAPES = {
    "controls": {code: f"\\x{code:x}\\" for code in [*range(32), 0x7F]} | _MARKS,
    "line ends": _MARKS | {ord("\r"): "\\r"},
}


def quote_atom(text: str, escaping: Literal["controls", "line ends"] = "controls") -> str:
    return f"'{text.translate(_ESCAPES[escaping])}'"


@lru_cache(maxsize=1 << 16)
def unquote_atom(token: str) -> str:
    """Of an atom or a string. The error of a bad escape has no place yet."""
    text = token[1:-1] if token[0] == "'" else token[1:-1].replace('""', '"').replace("'", "''")
    if "\\" not in text and "'" not in text:
        return text
    with suppress(ValueError, OverflowError):
        text = _ESCAPE.sub(_unescape, text)
        if not re.search("[\0\ud800-\udfff]", text):
            return unicodedata.normalize("NFC", text)
    raise InputError(f"an escape in {token[:40]} names no character")


def term_pattern(functor: str, *arguments: str) -> str:
    """Matches `functor(argument, ...)`, given a pattern for each argument."""
    return rf"{functor}\(\s*+" + r"\s*+,\s*+".join(arguments) + r"\s*+\)"


def read_clauses(text: str, file: str, first_line: int) -> Iterator[tuple[Term, int]]:
    """Each term that ends in a full stop, with the line on which it starts."""
    # The terms still open, each as its functor (None for a list) and the items of its parent.
    open_terms: list[tuple[str | None, list[Term]]] = []
    items: list[Term] = []
    wants_term, line, counted = True, first_line, 0

    def fail(cause: str) -> InputError:
        place = len(text.rstrip()) if kind == "end" else match.start(kind)
        return InputError(cause, file, first_line + text.count("\n", 0, place))

    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        if kind == "fact" and wants_term and open_terms:
            whole, context, owner, attribute, other, atom = match.group(1, 2, 3, 4, 5, 6)
            value = atom if other is None else int(other)
            context = context if context == "1" else Variable(context)
            items.append(("cf", context, ("eq", ("attr", int(owner), attribute), value)))
            wants_term = whole[-1] == ","
            continue
        token = match[kind]
        if kind == "mark":
            if token == "," and not wants_term and open_terms:
                wants_term = True
                continue
            # XLE itself leaves a comma before the end of some lists.
            if open_terms and _CLOSERS.get(token) == (open_terms[-1][0] is None):
                functor, outer = open_terms.pop()
                outer.append(items if functor is None else _compound(functor, items))
                items, wants_term = outer, False
                continue
            if token == "." and items and not open_terms:
                yield items.pop(), line
                wants_term = True
                continue
        if kind == "end":
            if open_terms or items:
                raise fail("the structure is cut short: its brackets or its full stop are missing")
            return
        if not wants_term or kind == "stray" or (kind == "mark" and token != "["):
            unclosed = kind == "stray" and token in "'\""
            raise fail("a quote is never closed" if unclosed else f"unexpected {token[:40]!r}")
        if not open_terms:
            line += text.count("\n", counted, match.start(kind))
            counted = match.start(kind)
        if kind == "skipped":
            continue
        opens = token[-1] in "(["
        term: Term = None
        if kind == "var":
            term = int(token[4:-1])
        elif kind == "bare":
            term = token.removesuffix("(")
            term = Variable(term) if term[0].isupper() or term[0] == "_" else term
        elif kind != "mark":
            try:
                term = unquote_atom(token.removesuffix("("))
            except InputError as error:
                raise fail(error.cause) from None
        if opens:
            if len(open_terms) == MAX_NESTING:
                raise fail(f"terms are nested more than {MAX_NESTING:,} deep, which is the limit")
            open_terms.append((term, items))
            items = []
        else:
            items.append(term)
            wants_term = False


def _compound(functor: str, arguments: list[Term]) -> Term:
    match functor, arguments:
        case "var", [str(number)] if re.fullmatch("[0-9]{1,18}", number):
            return int(number)
    return (functor, *arguments)


def _unescape(match: re.Match[str]) -> str:
    if hexadecimal := match[1] or match[2] or match[3]:
        return chr(int(hexadecimal, 16))
    if match[4]:
        return chr(int(match[4].rstrip("\\"), 8))
    return "'" if match[5] is None else _CONTROLS.get(match[5], match[5])
