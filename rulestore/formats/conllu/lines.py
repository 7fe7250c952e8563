"""CoNLL-U text as a frame with a row for each line, whatever its white space."""

import re

import numpy as np
import polars as pl

from rulestore.formats.conllu.columns import COLUMNS, DECLARATION, STANDARD, ColumnLayout
from rulestore.structures import MAX_NODES

_HEADER = "\t".join(COLUMNS).encode() + b"\n"
# A word's line, a blank line, and then anything but a later word of the same sentence.
_SENTENCE_END = re.compile(
    rb"\n[ \t]*+[^\s#]\S*+(?:[ \t]++\S++){2}.*+\n[ \t]*+\n(?=\s*+(?![2-9]\t|[0-9]{2,}\t)\S)"
)
_WORD_START = re.compile(r"[0-9][-.0-9]*\t")
_TEXT_COMMENT = re.compile(r"#\s*text\s*=")
#: A word, or a sentence's text, is looked for in no more lines than this.
_MOST_LINES = 50
_USUAL_TAIL = 1 << 14
#: A shorter text is split quickly, however large its sentences are.
_HUGE_BYTES = 3 << 20
_TABS = len(COLUMNS) - 1
_TAB, _NEWLINE, _SPACE = b"\t\n "


def last_sentence_end(text: bytes) -> int:
    """The offset after the last blank line that follows a word, or 0."""
    for start in (max(len(text) - _USUAL_TAIL, 0), 0):
        if _may_have_blank_line(text, start) and (
            ends := [match.end() for match in _SENTENCE_END.finditer(text, start)]
        ):
            return ends[-1]
    return 0


def _may_have_blank_line(text: bytes, start: int) -> bool:
    data = np.frombuffer(text, np.uint8)[start:]
    return bool(((data[:-1] == _NEWLINE) & (data[1:] <= _SPACE)).any())


def shortened(text: bytes, line: int) -> list[tuple[bytes, int]]:
    """A text and its first line, without the words of a huge sentence that are past the limit."""
    if len(text) > _HUGE_BYTES and (word := text.find(b"\n%d\t" % (MAX_NODES + 1))) >= 0:
        cut = text.find(b"\n", word + 1) + 1
        end = text.find(b"\n\n", cut - 1) + 1 or len(text)
        if text.find(b"\n1\t", cut - 1, end) < 0:
            parts = (text[:cut], line), (text[end:], line + text.count(b"\n", 0, end))
            return [part for part in parts if part[0].strip()]
    return [(text, line)]


def split_lines(
    text: bytes, layout: ColumnLayout
) -> tuple[pl.DataFrame, dict[int, str], ColumnLayout]:
    """The ten usual columns, what is wrong with each row that has none, and the last layout.

    A comment stands whole in the first column. A blank line has only nulls.
    """
    layouts = _layouts(text, layout)
    standard = all(each is STANDARD for each in layouts.values())
    last = layouts[max(layouts)]
    data = np.frombuffer(text, np.uint8)
    spaces = np.flatnonzero(data == _SPACE)
    # The text ends in a line end, so a space is never last, and index -1 finds a line end.
    padding = spaces[(data[spaces - 1] <= _NEWLINE) | (data[spaces + 1] <= _NEWLINE)]
    is_tab = data == _TAB
    if standard and not len(padding):
        frame = _columns(text)
        words = (~frame["id"].str.starts_with("#")).fill_null(False)
        full = not (words & frame["misc"].is_null()).any()
        if full and np.count_nonzero(is_tab) == _TABS * words.sum():
            return frame, {}, last

    ends = np.flatnonzero(data == _NEWLINE)
    starts = np.concatenate([[0], ends[:-1] + 1])
    tabs = np.diff(np.searchsorted(np.flatnonzero(is_tab), ends), prepend=0)
    first = data[starts]
    untidy = tabs != np.where((first == ord("#")) | (first == _NEWLINE), 0, _TABS)
    untidy |= first == _TAB
    untidy[np.searchsorted(ends, padding)] = True
    in_force = np.searchsorted(list(layouts), starts, side="right") - 1
    listed = list(layouts.values())
    untidy |= np.array([each is not STANDARD for each in listed])[in_force]
    lines = text.decode().split("\n")
    rows = np.flatnonzero(untidy)
    faults = _tidy(lines, {row: listed[n] for row, n in np.c_[rows, in_force[rows]].tolist()})
    return _columns("\n".join(lines).encode()), faults, last


def _layouts(text: bytes, first: ColumnLayout) -> dict[int, ColumnLayout]:
    """Each layout, by the offset from which it holds."""
    layouts = {0: first}
    for match in DECLARATION.finditer(text) if b"global.columns" in text else ():
        if not text[text.rfind(b"\n", 0, match.start()) + 1 : match.start()].strip():
            layouts[match.start()] = ColumnLayout.declared(match[1].decode())
    return layouts


def _columns(text: bytes) -> pl.DataFrame:
    # The header fixes the number of columns, and keeps blank lines at the start.
    return pl.read_csv(
        _HEADER + text,
        separator="\t",
        quote_char=None,
        infer_schema=False,
        truncate_ragged_lines=True,
    )


def _tidy(lines: list[str], untidy: dict[int, ColumnLayout]) -> dict[int, str]:
    """Mends these rows in place, and says what is wrong with those past mending."""
    faults: dict[int, str] = {}
    done = 0
    for row, layout in untidy.items():
        if row < done:
            continue
        bare = lines[row].strip()
        if not bare or bare.startswith("#"):
            lines[row] = bare.replace("\t", " ")
            continue
        try:
            lines[row] = layout.standard_line(lines[row])
        except ValueError as error:
            if done := _rejoin_word(lines, row, layout):
                _rejoin_text(lines, row, faults)
            else:
                faults[row] = str(error)
    for row in faults:
        lines[row] = "?"
    return faults


def _rejoin_word(lines: list[str], row: int, layout: ColumnLayout) -> int:
    """Joins a word that holds line breaks, and gives the row after it, or else 0."""
    if _WORD_START.match(lines[row]):
        for end in range(row + 2, min(row + _MOST_LINES, len(lines))):
            if _WORD_START.match(lines[end - 1]) and lines[end - 1].count("\t") == _TABS:
                break
            if joined := layout.rejoined(lines[row:end]):
                # Empty comments keep the numbers of the later lines.
                lines[row:end] = ["#"] * (end - row - 1) + [joined]
                return end
    return 0


def _rejoin_text(lines: list[str], row: int, faults: dict[int, str]) -> None:
    """A line break in the word at this row stands in its sentence's `# text` too."""
    while row > 0 and _WORD_START.match(lines[row - 1]):
        row -= 1
    for start in range(row - 1, max(row - _MOST_LINES, -1), -1):
        if _WORD_START.match(lines[start]):
            return
        if _TEXT_COMMENT.match(lines[start]):
            for later in range(start + 1, row):
                if not lines[later].startswith("#"):
                    lines[start] = " ".join([lines[start], *lines[later].split()])
                    lines[later] = "#"
                    faults.pop(later, None)
            return
