"""LFG f-structures in the Prolog format of XLE."""

import re

from rulestore.formats.registry import FileStart, StructureFormat
from rulestore.formats.xle.reader import read
from rulestore.formats.xle.writer import add_comments, write

_START = re.compile(rb"fstructure\s*\(\s*('|$|[^\s,()]*\s*,)|:-|/\*")


def _opens(start: FileStart) -> bool:
    if not start.lines:
        return start.text.lstrip().startswith(b"%")
    return _START.match(start.first_line) is not None


def _has_clause(start: FileStart) -> bool:
    return b"\nfstructure('" in start.text


FORMAT = StructureFormat(
    "XLE Prolog", read, write, opens=_opens, resembles=_has_clause, add_comments=add_comments
)
