"""Tells the formats apart by their content."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Literal, get_args

from rulestore.errors import InputError
from rulestore.formats.text import OpenFile

Format = Literal["conllu", "xle", "dsynts"]
FORMATS: tuple[Format, ...] = get_args(Format)

#: A folder may start with failed parses, but is given up after this many files of no format.
_MOST_UNKNOWN_FILES = 10
_FIRST_CONTENT = re.compile(rb"^[ \t]*+([^\s#%].*)", re.MULTILINE)
_CONLLU_WORD = re.compile(rb"[0-9][-.0-9]*+(\t[^\t]*+\t|(\s++\S++){5}\s++[0-9_]++\s)")
_BRACKETED = re.compile(rb"\(\s*$| \[[^\]\s]*=")
_LINKS = re.compile(rb"([0-9]++[-?p][0-9]++\S*+\s*+)++$")
_XLE_START = re.compile(rb"fstructure\s*\(\s*('|$|[^\s,()]*\s*,)|:-|/\*")


def detect_format(files: Iterator[OpenFile]) -> tuple[Format, Iterator[OpenFile]]:
    """The format of the first file that shows one, and the files as if none had been opened."""
    opened: list[OpenFile] = []
    errors: list[InputError] = []
    for name, blocks in files:
        start = list(islice(blocks, 1))
        opened.append((name, chain(start, blocks)))
        try:
            if format := _detect(name, b"".join(start)):
                return format, chain(opened, files)
        except InputError as error:
            errors.append(error)
        if len(errors) == _MOST_UNKNOWN_FILES:
            break
    if errors:
        raise errors[0]
    return "conllu", iter(opened)


def _detect(name: str, start: bytes) -> Format | None:
    """The format by the first line that is no comment, or None where there is no such line."""
    first = _FIRST_CONTENT.search(start)
    if first is None:
        return "xle" if start.lstrip().startswith(b"%") else None
    if _XLE_START.match(first[1]):
        return "xle"
    lines = [match[1] for match in islice(_FIRST_CONTENT.finditer(start), 20)]
    # Later lines count too, so that a broken first line gets the error of its own format.
    if any(_CONLLU_WORD.match(line) and not _BRACKETED.search(line) for line in lines):
        return "conllu"
    if re.search(rb"^fstructure\('", start, re.MULTILINE):
        return "xle"
    line = start.count(b"\n", 0, first.start()) + 1
    if all(map(_LINKS.match, lines)):
        raise InputError("this is a links file, not parsed text; give it to --links", name, line)
    if any(re.search(rb"[(\[{]", each) for each in lines) or all(map(_is_one_word, lines)):
        return "dsynts"
    raise InputError(
        "this is not CoNLL-U, XLE Prolog or DSyntS; plain text needs `rulestore parse` first, "
        "and --source-format or --target-format names a format",
        name,
        line,
    )


def _is_one_word(line: bytes) -> bool:
    return line.startswith(b'"') or len(line.split()) == 1
