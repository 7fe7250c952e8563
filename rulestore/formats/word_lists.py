"""Bilingual word lists, as spreadsheets, scripts and aligners save them."""

import csv
import html
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from rulestore.formats.text import display_name, read_lines
from rulestore.runtime.errors import InputError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log
from rulestore.structures import Pairs

#: Weights run from 0, exclusive, to 1.
DICTIONARY_SCHEMA = pl.Schema({"source": pl.String, "target": pl.String, "weight": pl.Float64})

_MOSES, _HUNALIGN = "|||", " @ "
_SEPARATORS = (_MOSES, "\t", _HUNALIGN, ";", ",", "|", " ")
#: What fast_align, and GIZA++ and Moses, call the empty word.
_EMPTY_WORDS = frozenset({"<eps>", "NULL"})
_MOSES_ESCAPE = re.compile(r"&(amp|lt|gt|apos|quot|#124|#91|#93);")
_SNIFFED_LINES = 200
_TITLE_ROWS = 4
_SOURCE = re.compile(r"(source|src)([ _-]?(word|lemma|term|text))?")
_TARGET = re.compile(r"(target|tgt|trg)([ _-]?(word|lemma|term|text))?|translation")
_WEIGHT = re.compile(r"weight|score|prob(ability)?|count|freq(uency)?|confidence")
_OTHER_TITLES = re.compile(
    r"(word|lemma|term|lang|language|l)[ _-]?[12ab]?|from|to"
    r"|ar|cs|de|en|es|fi|fr|hi|it|ja|ko|nl|pl|pt|ru|sv|tr|zh"
    r"|arabic|chinese|czech|dutch|english|finnish|french|german|hindi|italian|japanese"
    r"|korean|polish|portuguese|russian|spanish|swedish|turkish"
)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def read_dictionary(path: StrPath, encoding: str | None = None) -> pl.DataFrame:
    """A source word, a target word and perhaps a weight on each line, under a header or none."""
    return parse_dictionary(read_lines(path, encoding), display_name(path))


def parse_dictionary(text: Iterable[str], name: str) -> pl.DataFrame:
    lines = [
        (number, line)
        for number, line in enumerate(text, 1)
        if line.strip() and not re.match(r"#($|[^\t;,|])", line)
    ]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[\s;,]*', lines[0][1])):
        separator, lines = declared[1], lines[1:]
    else:
        separator = _separator([line for _, line in lines[:_SNIFFED_LINES]])
    rows = [_Row(number, _split(line, separator)) for number, line in _whole_rows(lines, separator)]
    rows = [row for row in rows if any(row.cells)]
    if separator == " ":
        rows = _with_phrases(rows, name)
    weight: int | None
    if separator in (_MOSES, _HUNALIGN):
        arrange = _moses_cells if separator == _MOSES else _hunalign_cells
        rows = [_Row(row.line, arrange(row.cells)) for row in rows]
        source, target, weight = 0, 1, 2
    else:
        source, target, weight, rows = _columns(rows, name)
    if weight is not None:
        rows = _from_lexical_table(rows, source, target, weight, name)
    entries, unfinished = [], []
    for row in rows:
        if len(row.cells) < 2:
            found = row.cells[0][:40]
            raise InputError(
                f"expected a word and its translation, found {found!r}", name, row.line
            )
        if row.cell(source) and row.cell(target):
            words = _unescaped(row.cell(source)), _unescaped(row.cell(target))
            entries.append((*words, _weight(row, weight, name)))
        else:
            unfinished.append(row.line)
    frame = pl.DataFrame(entries, DICTIONARY_SCHEMA, orient="row").filter(pl.col("weight") > 0)
    if frame.is_empty():
        raise InputError("the dictionary has no entries", name)
    if unfinished:
        message = "%s: passed over %d entries with an empty word, the first on line %d"
        log.warning(message, name, len(unfinished), unfinished[0])
    return (
        frame.group_by("source", "target", maintain_order=True)
        .max()
        # Counts and scores become shares of each word's best. Probabilities stay as they are.
        .with_columns(pl.col("weight") / pl.col("weight").max().over("source").clip(lower_bound=1))
    )


def warn_if_unfit(dictionary: pl.DataFrame, pairs: Pairs) -> None:
    """A word list for the other direction, or other languages, would do nothing in silence."""
    sources, targets = (
        side.nodes["lemma"].unique().str.to_lowercase().implode()
        for side in (pairs.source, pairs.target)
    )
    left, right = (dictionary[name].str.to_lowercase() for name in ("source", "target"))
    fitting = (left.is_in(sources) & right.is_in(targets)).sum()
    if (left.is_in(targets) & right.is_in(sources)).sum() > 2 * fitting:
        log.warning("the dictionary's columns look swapped: the source word comes first")
    elif not fitting:
        log.warning("no entry of the dictionary has both its lemmas in the corpus")


def _separator(lines: list[str]) -> str:
    """The first that splits most of the lines. Spaces come last, since phrases hold them too."""
    shares = [sum(_is_clean(_split(line, mark)) for line in lines) for mark in _SEPARATORS]
    return next(
        (mark for mark, split in zip(_SEPARATORS, shares, strict=True) if 2 * split > len(lines)),
        _SEPARATORS[shares.index(max(shares))],
    )


def _whole_rows(lines: list[tuple[int, str]], separator: str) -> list[tuple[int, str]]:
    """A spreadsheet quotes a cell that holds a line break, and the row goes on in the next line."""
    if separator not in ("\t", ";", ","):
        return lines
    opens = re.compile(f'(?:^|{separator})"[^"{separator}]+$')
    closes = re.compile(f'[^"{separator}]+"(?:{separator}|$)')
    rows = lines[:1]
    for number, line in lines[1:]:
        if '"' in line and closes.match(line) and opens.search(rows[-1][1]):
            rows[-1] = rows[-1][0], f"{rows[-1][1]} {line}"
        else:
            rows.append((number, line))
    return rows


def _is_clean(cells: list[str]) -> bool:
    """Whether a line was split, and not in the middle of a quoted cell."""
    return len(cells) > 1 and all(cell == '"' or cell.count('"') % 2 == 0 for cell in cells)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"[ \t]+", " ", line.strip())
    cells = line.split(separator)
    if '"' in line and len(separator) == 1 and not (separator == " " and '"' in cells):
        # A quotation mark may also be a word, in a file that quotes nothing.
        try:
            (quoted,) = csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True)
        except csv.Error:
            quoted = []
        if len(quoted) > 1 or (quoted and cells[0] != '"'):
            cells = quoted
    return [" ".join(cell.split()) for cell in cells]


def _moses_cells(cells: list[str]) -> list[str]:
    """Of a phrase table's four usual scores, the third is that of the target given the source."""
    scores = cells[2].split() if len(cells) > 2 else []
    return cells[:2] + (scores[2:3] if len(scores) >= 4 else scores[:1])


def _hunalign_cells(cells: list[str]) -> list[str]:
    return cells[1::-1] + cells[2:]


def _unescaped(word: str) -> str:
    return _MOSES_ESCAPE.sub(lambda match: html.unescape(match[0]), word)


def _with_phrases(rows: list[_Row], name: str) -> list[_Row]:
    """Where spaces divide the columns, a line of more than two words is in doubt."""
    if any(map(_is_plain_header, rows[:_TITLE_ROWS])):
        return rows
    titled_weights = len(rows) > 1 and all(_number(row.cell(2)) is not None for row in rows[1:])
    joined: list[_Row] = []
    long = []
    for line, cells in rows:
        end = len(cells)
        while end > 2 and _number(cells[end - 1]) is not None:
            end -= 1
        is_header = not joined and end == len(cells) == 3
        if end > 2 and not (is_header and (titled_weights or _WEIGHT.fullmatch(cells[2].lower()))):
            long.append(line)
            cells = [cells[0], " ".join(cells[1:end]), *cells[end:]]
        joined.append(_Row(line, cells))
    are_columns = len(long) == len(rows) > 1 and len({len(row.cells) for row in rows}) == 1
    if long:
        log.warning(
            "%s, line %d: spaces divide more than two words%s, so %s. Put a tab between phrases",
            name,
            long[0],
            f", here and on {len(long) - 1:,} more" * (len(long) > 1),
            "only the first two are read" if are_columns else "all but the first are the target",
        )
    return rows if are_columns else joined


def _from_lexical_table(
    rows: list[_Row], source: int, target: int, weight: int, name: str
) -> list[_Row]:
    """Without an aligner's empty word, and with probabilities where it gives their logarithms."""
    if len(rows) > 1 and all((row.cell(source) + row.cell(target)).isdecimal() for row in rows):
        cause = "the words are all numbers, as in GIZA++'s t3.final; give its actual.ti.final"
        raise InputError(cause, name, rows[0].line)
    numbers = [_number(row.cell(weight)) for row in rows]
    logs = [number for number in numbers if number is not None and number <= 0]
    if len(logs) == len(rows) and any(logs):
        rows = [
            _Row(line, [*cells[:weight], repr(math.exp(number)), *cells[weight + 1 :]])
            for (line, cells), number in zip(rows, logs, strict=True)
        ]
    return [
        row
        for row in rows
        if not row.cell(weight) or _EMPTY_WORDS.isdisjoint((row.cell(source), row.cell(target)))
    ]


def _columns(rows: list[_Row], name: str) -> tuple[int, int, int | None, list[_Row]]:
    """The places of the source, the target and the weight, and the rows below any header."""
    if not rows:
        return 0, 1, None, rows
    # A spreadsheet may have a title above its header.
    headers = [n for n, row in enumerate(rows[:_TITLE_ROWS]) if _is_plain_header(row)]
    rows = rows[max(headers, default=0) :]
    titles = [cell.lower() for cell in rows[0].cells]
    source, target, weight = (
        next((place for place, title in enumerate(titles) if pattern.fullmatch(title)), None)
        for pattern in (_SOURCE, _TARGET, _WEIGHT)
    )
    if source is not None and target is not None:
        return source, target, weight, rows[1:]
    if (weight, len(titles)) == (1, 2) and 0 in (source, target):
        cause = "the header names one column of words, where a word and its translation need two"
        raise InputError(cause, name, rows[0].line)
    # Data frames save their row numbers under an empty title.
    first = int(len(titles) > 2 and not titles[0])
    third = [_number(row.cell(first + 2)) is not None for row in rows]
    header = (
        first > 0
        or (weight or 0) >= 2
        or (bool(rows[0].cell(2)) and not third[0] and any(third))
        or (len(set(titles[:2])) == 2 and all(map(_names_a_column, titles[:2])))
    )
    if (weight or 0) < 2:
        weight = first + 2 if any(third) else None
    return first, first + 1, weight, rows[header:]


def _is_plain_header(row: _Row) -> bool:
    titles = [cell.lower() for cell in row.cells]
    return any(map(_SOURCE.fullmatch, titles)) and any(map(_TARGET.fullmatch, titles))


def _names_a_column(title: str) -> bool:
    return any(pattern.fullmatch(title) for pattern in (_SOURCE, _TARGET, _OTHER_TITLES))


def _number(text: str) -> float | None:
    text = unicodedata.normalize("NFKC", text)
    try:
        return float(text.replace(",", ".").removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        return None


def _weight(row: _Row, column: int | None, name: str) -> float:
    text = row.cell(column)
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        cause = f"is {text} in thousands or a decimal? Write it with a point, or with no comma"
        raise InputError(cause, name, row.line)
    weight = _number(text) if text else 1.0
    if weight is None or not math.isfinite(weight) or weight < 0:
        raise InputError(f"a weight is a number from 0 up, not {text[:40]!r}", name, row.line)
    return weight
