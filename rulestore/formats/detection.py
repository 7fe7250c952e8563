"""Tells the formats apart by their content."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice

from rulestore.formats import dsynts
from rulestore.formats.conllu.columns import DECLARATION
from rulestore.formats.text import OpenFile
from rulestore.runtime.choices import FormatName
from rulestore.runtime.errors import InputError

#: A folder may start with failed parses, but is given up after this many files of no format.
_MOST_UNKNOWN_FILES = 10
_FIRST_CONTENT = re.compile(rb"^[ \t]*+([^\s#%].*)", re.MULTILINE)
_CONLLU_WORD = re.compile(rb"[0-9][-.0-9]*+(\t[^\t]*+\t|(\s++\S++){5}\s++[0-9_]++\s)")
_BRACKETED = re.compile(rb"\(\s*$| \[[^\]\s]*=")
_LINKS = re.compile(rb"([0-9]++[-?p][0-9]++\S*+\s*+)++$")
_XLE_START = re.compile(rb"fstructure\s*\(\s*('|$|[^\s,()]*\s*,)|:-|/\*")
#: DSyntS is judged by this many structures, within this many bytes.
_SAMPLED_TREES, _SAMPLED_BYTES = 200, 1 << 16
#: A line that only DSyntS has, even in a broken tree: a label, or a top with attributes or a (.
_DSYNTS_LINE = re.compile(
    rb"^[ \t]*+(\(D[0-9]++\)|DSYNTS:|[^\s<(\[]++[ \t]*+(\[\s*+[\w@-]++\s*+=|\([ \t]*+$))",
    re.MULTILINE,
)
_OTHER_KINDS = {
    "JSON": rb'\s*+(\[\s*+)*+(\{\s*+["\']|\[\s*+")',
    "XML, or a vertical file": rb"\s*+<[?!A-Za-z][^<>]*+>",
    "constituency trees": rb"\s*+\(\s*+[^\s()]*+\s*+\([^\s()]++\s",
    "a table of words with no heads": rb"\s*+([^\t\n]++(\t[^\s]++)++\n++){2}",
}


def detect_format(files: Iterator[OpenFile]) -> tuple[FormatName, Iterator[OpenFile]]:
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


def _detect(name: str, start: bytes) -> FormatName | None:
    """The format by the first line that is no comment, or None where there is no such line."""
    first = _FIRST_CONTENT.search(start)
    if first is None:
        return "xle" if start.lstrip().startswith(b"%") else None
    if DECLARATION.search(start, 0, first.start()):
        return "conllu"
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
    content = start[first.start() :]
    kind = next((kind for kind, sign in _OTHER_KINDS.items() if re.match(sign, content)), None)
    if _is_dsynts(start, may_be_broken=kind is None):
        return "dsynts"
    raise InputError(
        f"this is not CoNLL-U, XLE Prolog or DSyntS: it looks like {kind or 'plain text'}. "
        "Plain text needs `rulestore parse` first, and another parser must write CoNLL-U. "
        "--source-format or --target-format names a format",
        name,
        line,
    )


def _is_dsynts(start: bytes, *, may_be_broken: bool) -> bool:
    """Any line with no space is a tree of one node, so such trees alone prove nothing."""
    sample = start[: start.find(b"\n", _SAMPLED_BYTES) + 1 or None]
    trees = others = 0
    for structure, _, _, problem, *_ in islice(dsynts.read([sample], ""), _SAMPLED_TREES):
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
    return may_be_broken and signs > 0 and 10 * signs >= others
