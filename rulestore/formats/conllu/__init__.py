"""CoNLL-U and CoNLL-X."""

import re

from rulestore.formats.comments import SentenceIds
from rulestore.formats.conllu.columns import DECLARATION, STANDARD_DECLARATION
from rulestore.formats.conllu.reader import read
from rulestore.formats.conllu.writer import write, write_all
from rulestore.formats.registry import FileStart, StructureFormat

_WORD = re.compile(rb"[0-9][-.0-9]*+(\t[^\t]*+\t|(\s++\S++){5}\s++[0-9_]++\s)")
_BRACKETED = re.compile(rb"\(\s*$| \[[^\]\s]*=")


def _declares_columns(start: FileStart) -> bool:
    return bool(start.lines and DECLARATION.search(start.preamble))


def _has_words(start: FileStart) -> bool:
    return any(_WORD.match(line) and not _BRACKETED.search(line) for line in start.lines)


def _separators(text: bytes) -> tuple[bytes, bytes]:
    """Neither a file's last sentence or comments, nor its own columns, go on in the next file."""
    return b"\n#\n\n", b"\n" + STANDARD_DECLARATION + b"\n" if DECLARATION.search(text) else b""


FORMAT = StructureFormat(
    "CoNLL-U",
    read,
    write,
    opens=_declares_columns,
    resembles=_has_words,
    write_all=write_all,
    distinct_ids=SentenceIds,
    separators=_separators,
)
