"""Rows as an aligned table, CSV, JSON, LaTeX or Markdown, streamed."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain
from typing import TYPE_CHECKING, Any

from rulestore.runtime.choices import TableFormat
from rulestore.runtime.plain_text import aligned_rows

if TYPE_CHECKING:
    import polars as pl

Rows = Iterable[Sequence[Any]]

_FORMULA_STARTS = ("=", "+", "-", "@")


def exact_rows(frame: pl.DataFrame, exact: Collection[str] = ()) -> Iterator[Sequence[Any]]:
    """The rows, with integers again where the named columns hold decimal text."""
    places = {place for place, name in enumerate(frame.columns) if name in exact}
    for row in frame.iter_rows():
        yield [
            int(value) if place in places and value is not None else value
            for place, value in enumerate(row)
        ]


def rows_text(columns: Sequence[str], rows: Rows, format: TableFormat) -> Iterator[str]:
    if format in ("latex", "markdown"):
        from rulestore.formats.markup_tables import latex_table, markdown_table

        return (latex_table if format == "latex" else markdown_table)(columns, *_cells(rows))
    return {"table": table_text, "csv": csv_text, "json": json_text}[format](columns, rows)


def table_text(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    cells, right = _cells(rows)
    return (line + "\n" for line in aligned_rows(chain([columns], cells), right))


def _cells(rows: Rows) -> tuple[Iterator[Sequence[str]], set[int]]:
    """As text, and the places of the columns of numbers."""
    remaining = iter(rows)
    first = next(remaining, None)
    right = {place for place, value in enumerate(first or ()) if _is_number(value)}
    return ([*map(readable, row)] for row in chain([first] if first else [], remaining)), right


def csv_text(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    buffer = io.StringIO()
    # The writer quotes the characters of its line end, and both must be quoted.
    writer = csv.writer(buffer, lineterminator="\r\n")
    for row in chain([columns], rows):
        writer.writerow(map(_csv_cell, row))
        yield buffer.getvalue()[:-2] + "\n"
        buffer.seek(0)
        buffer.truncate()


def json_text(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    before = "["
    for row in rows:
        yield f"{before}\n  {json_value(dict(zip(columns, row, strict=True)))}"
        before = ","
    yield "[]\n" if before == "[" else "\n]\n"


def json_value(value: Any) -> str:
    if isinstance(value, dict):
        members = (f"{json_value(str(key))}: {json_value(each)}" for key, each in value.items())
        return "{" + ", ".join(members) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(json_value, value)) + "]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, float) and not math.isfinite(value):
        return "null"
    return json.dumps(value, ensure_ascii=False, default=str)


def readable(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if 0 < abs(value) < 0.0001 else f"{value:.4f}"
    return _plain(value)


def _plain(value: Any) -> str:
    if isinstance(value, bool | list | dict):
        return json_value(value)
    return "" if value is None else str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _csv_cell(value: Any) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else _plain(value)
