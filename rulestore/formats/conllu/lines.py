"""CoNLL-U text as a frame with a row for each line, whatever its white space."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

COLUMNS = ["id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc"]
#: CoNLL-X files often leave out the last two columns.
COLUMN_COUNTS = (10, 8)

_SCHEMA = dict.fromkeys(COLUMNS, pl.String)
_HEADER = "\t".join(COLUMNS).encode() + b"\n"
_SENTENCE_END = re.compile(rb"\n[ \t]*+[^\s#].*+\n[ \t]*+\n")
_USUAL_TAIL = 1 << 14
_TABS = len(COLUMNS) - 1
_TAB, _NEWLINE, _SPACE = b"\t\n "


def last_sentence_end(text: bytes) -> int:
    """The offset after the last blank line that follows a word, or 0."""
    for start in (max(len(text) - _USUAL_TAIL, 0), 0):
        if ends := [match.end() for match in _SENTENCE_END.finditer(text, start)]:
            return ends[-1]
    return 0


def split_lines(text: bytes) -> tuple[pl.DataFrame, dict[int, str]]:
    """The columns, and what is wrong with each row that has no such columns.

    A comment stands whole in the first column. A blank line has only nulls.
    """
    data = np.frombuffer(text, np.uint8)
    spaces = np.flatnonzero(data == _SPACE)
    # The text ends in a line end, so a space is never last, and index -1 finds a line end.
    padding = spaces[(data[spaces - 1] <= _NEWLINE) | (data[spaces + 1] <= _NEWLINE)]
    is_tab = data == _TAB
    if not len(padding):
        frame = _columns(text)
        words = (~frame["id"].str.starts_with("#")).fill_null(False)
        full = not (words & frame["misc"].is_null()).any()
        if full and np.count_nonzero(is_tab) == _TABS * words.sum():
            return frame, {}

    ends = np.flatnonzero(data == _NEWLINE)
    starts = np.concatenate([[0], ends[:-1] + 1])
    tabs = np.diff(np.searchsorted(np.flatnonzero(is_tab), ends), prepend=0)
    first = data[starts]
    untidy = tabs != np.where((first == ord("#")) | (first == _NEWLINE), 0, _TABS)
    untidy |= first == _TAB
    untidy[np.searchsorted(ends, padding)] = True
    faults: dict[int, str] = {}
    parts, done = [], 0
    rows = np.flatnonzero(untidy)
    for row, start, end in np.column_stack([rows, starts[rows], ends[rows]]).tolist():
        line, fault = _tidy(text[start:end].decode())
        if fault:
            faults[row] = fault
        parts += [text[done:start], line.encode()]
        done = end
    return _columns(b"".join([*parts, text[done:]])), faults


def _columns(text: bytes) -> pl.DataFrame:
    # The header fixes the number of columns, and keeps blank lines at the start.
    return pl.read_csv(
        _HEADER + text, separator="\t", quote_char=None, schema=_SCHEMA, truncate_ragged_lines=True
    ).drop("xpos")


def _tidy(line: str) -> tuple[str, str | None]:
    bare = line.strip()
    if not bare or bare.startswith("#"):
        return bare.replace("\t", " "), None
    tabbed = line.split("\t")
    # Runs of spaces come before single ones, which may stand inside a form.
    candidates = [tabbed, bare.split("\t"), re.split(r"[ \t]{2,}|\t", bare)]
    if len(tabbed) < min(COLUMN_COUNTS):
        candidates.append(re.split(r"[ \t]+", bare))
    for count in COLUMN_COUNTS:
        for fields in candidates:
            if len(fields) == count and fields[0].strip():
                # A word may be a space, in the output of some parsers.
                return "\t".join(field.strip(" ") or field for field in fields), None
    found = len(tabbed if len(tabbed) > 1 else bare.split())
    return "?", f"expected 10 columns separated by tabs, found {found} in {bare[:50]!r}"
