"""Results, on standard output."""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rulestore.cli.options import OutputFormat

if TYPE_CHECKING:
    import polars as pl


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]], format: OutputFormat) -> None:
    from rulestore.formats import tables

    writers = {"table": tables.table_text, "csv": tables.csv_text, "json": tables.json_text}
    sys.stdout.writelines(writers[format](columns, rows))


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
        has_text = any(isinstance(value, str) for value in record.values())
        print(*aligned_rows(rows, right=() if has_text else {1}), sep="\n")
