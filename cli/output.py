"""Results, on standard output."""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rulestore.cli.options import OutputFormat

if TYPE_CHECKING:
    import polars as pl

    from rulestore.drawing.tables import Table

Shape = Callable[["pl.DataFrame"], "Table"]
#: The formats that people read, and no program.
READABLE = ("table", "latex", "markdown")


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]], format: OutputFormat) -> None:
    from rulestore.formats import tables

    sys.stdout.writelines(tables.rows_text(columns, rows, format))


def print_frame(frame: "pl.DataFrame", format: OutputFormat, exact: Collection[str] = ()) -> None:
    """`exact` names the columns that may hold integers as decimal text."""
    from rulestore.formats.tables import exact_rows

    print_rows(frame.columns, exact_rows(frame, exact), format)


def print_record(record: Mapping[str, Any], format: OutputFormat) -> None:
    """One JSON object, one CSV row, or a line for each value."""
    from rulestore.formats.tables import json_value, readable
    from rulestore.runtime.plain_text import aligned_rows

    if format == "json":
        print(json_value(dict(record)))
    elif format == "csv":
        print_rows(list(record), [list(record.values())], format)
    else:
        rows = ([key, f"{v:,}" if type(v) is int else readable(v)] for key, v in record.items())
        right = () if any(isinstance(value, str) for value in record.values()) else (1,)
        if format == "table":
            print(*aligned_rows(rows, right), sep="\n")
        else:
            from rulestore.drawing.tables import Table

            sys.stdout.write(Table(["name", "value"], list(rows), right).text(format))


def print_shaped(frame: "pl.DataFrame", format: OutputFormat, shape: Shape) -> None:
    """LaTeX and Markdown are for readers, and get the table that `shape` makes."""
    if format == "latex" or format == "markdown":
        sys.stdout.write(shape(frame).text(format))
    else:
        print_frame(frame, format)
