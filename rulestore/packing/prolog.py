"""The Prolog facts that packed text is made of: one on each line, with flat arguments."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_ESCAPES = {"\\": "\\\\", "'": "\\'", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_ESCAPE_TABLE = str.maketrans(_ESCAPES)
_UNESCAPES = {escape: character for character, escape in _ESCAPES.items()} | {"''": "'"}

#: Patterns for the arguments of a fact, each with one group.
ATOM = r"('(?:[^'\\]|\\.|'')*+')"
ATOM_OR_NONE = r"('(?:[^'\\]|\\.|'')*+'|none)"
NUMBER = r"([0-9]{1,9})"
VARIABLE = r"A([0-9]{1,9})"
VARIABLES = r"\[((?:\s*A[0-9]{1,9}\s*(?:,|(?=\])))*+)\s*\]"
ATOMS = r"\[((?:\s*'(?:[^'\\]|\\.|'')*+'\s*(?:,|(?=\])))*+)\s*\]"


def term(name: str, *arguments: str) -> str:
    """A pattern for `name(argument, ...)`."""
    return rf"{name}\(\s*" + r"\s*,\s*".join(arguments) + r"\s*\)"


@lru_cache(maxsize=1 << 16)
def atom(text: str | None) -> str:
    return "none" if text is None else f"'{text.translate(_ESCAPE_TABLE)}'"


@lru_cache(maxsize=1 << 16)
def text_of(spelled: str) -> str:
    text = re.sub(r"\\.|''", lambda each: _UNESCAPES.get(each[0], each[0][1]), spelled[1:-1])
    return unicodedata.normalize("NFC", text)


def text_or_none(spelled: str) -> str | None:
    return None if spelled == "none" else text_of(spelled)


def texts_of(spelled: str) -> tuple[str, ...]:
    return tuple(map(text_of, re.findall(ATOM, spelled)))


def variables_of(spelled: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", spelled)]
