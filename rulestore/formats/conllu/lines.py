"""CoNLL-U text as a frame with a row for each line, whatever its white space."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

COLUMNS = ["id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc"]
#: CoNLL-X files often leave out the last two columns.
COLUMN_COUNTS = (10, 8)

_SCHEMA = dict.fromkeys(COLUMNS, pl.String)
_TAB, _NEWLINE, _SPACE = b"\t\n "


def last_sentence_end(text: bytes) -> int:
    """The offset after the last blank line that follows a word, or 0."""
    end, blank_end = len(text), 0
    while end > 0:
        start = text.rfind(b"\n", 0, end - 1) + 1
        line = text[start:end].strip()
        if not line:
            blank_end = end
        elif blank_end and not line.startswith(b"#"):
            return blank_end
        else:
            blank_end = 0
        end = start
    return 0


def split_lines(text: bytes) -> tuple[pl.DataFrame, dict[int, str]]:
    """The ten columns, and what is wrong with each row that has no such columns.

    A comment stands whole in the first column. A blank line has only nulls.
    """
    faults: dict[int, str] = {}
    data = np.frombuffer(text, np.uint8)
    breaks = np.flatnonzero(data <= _NEWLINE)
    breaks = breaks[data[breaks] >= _TAB]
    end_places = np.flatnonzero(data[breaks] == _NEWLINE)
    ends = breaks[end_places]
    starts = np.concatenate([[0], ends[:-1] + 1])
    tabs = np.diff(end_places, prepend=-1) - 1
    first = data[starts]
    untidy = np.where(first == ord("#"), tabs > 0, (tabs != 9) & (first != _NEWLINE))
    untidy |= (first == _SPACE) | (first == _TAB)
    after = data[np.minimum(breaks + 1, len(data) - 1)]
    padded = (data[breaks - 1] == _SPACE) | ((after == _SPACE) & (data[breaks] == _TAB))
    untidy[np.searchsorted(ends, breaks[padded])] = True

    if untidy.any():
        parts, done = [], 0
        rows = np.flatnonzero(untidy)
        for row, start, end in np.column_stack([rows, starts[rows], ends[rows]]).tolist():
            line, fault = _tidy(text[start:end].decode())
            if fault:
                faults[row] = fault
            parts += [text[done:start], line.encode()]
            done = end
        text = b"".join([*parts, text[done:]])
    # The header fixes the number of columns, and keeps blank lines at the start.
    header = "\t".join(COLUMNS).encode() + b"\n"
    frame = pl.read_csv(header + text, separator="\t", quote_char=None, schema=_SCHEMA)
    return frame, faults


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
