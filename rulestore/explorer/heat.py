"""Counts laid out as a heat map, in which each cell is a share of its row."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import polars as pl

_SHADES = 5


class HeatRow(NamedTuple):
    labels: tuple[str, ...]
    total: int
    #: Only those that lie in a column.
    cells: dict[str, int]


class HeatTable(NamedTuple):
    columns: list[str]
    #: The commonest.
    rows: list[HeatRow]
    rows_left_out: int
    #: Whether some cells lie in no column.
    has_others: bool


def heat_table(
    cells: pl.DataFrame, down: Sequence[str], across: str, most_rows: int, most_columns: int
) -> HeatTable:
    """Columns that are named as a row come first, in the rows' order, which gives a diagonal."""

    def commonest(frame: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
        totals = frame.group_by(by).agg(pl.sum("count"))
        return totals.sort("count", *by, descending=[True] + [False] * len(by))

    every = commonest(cells, down)
    rows = {row[:-1]: HeatRow(row[:-1], row[-1], {}) for row in every.head(most_rows).rows()}
    cells = cells.join(every.head(most_rows), down, "semi")
    names = commonest(cells, [across])[across]
    held = set(names)
    diagonal = list(dict.fromkeys(labels[-1] for labels in rows if labels[-1] in held))
    columns = [*diagonal, *names.filter(~names.is_in(diagonal))[:most_columns]]
    shown = cells.filter(cells[across].is_in(columns))
    for *labels, column, count in shown[[*down, across, "count"]].rows():
        rows[tuple(labels)].cells[column] = count
    return HeatTable(columns, [*rows.values()], every.height - len(rows), len(held) > len(columns))


def shade(share: float) -> int:
    """From 0 to 5. The root keeps small shares apart, since a diagonal takes most of each row."""
    return 0 if share < 0.02 else min(ceil(share**0.5 * _SHADES), _SHADES)
