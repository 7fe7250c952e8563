"""A table of divergences, as lines to read at a glance and as a heat map."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from rich.cells import cell_len

from rulestore.drawing.answers import percent
from rulestore.runtime.files import StrPath
from rulestore.runtime.plain_text import aligned_rows

_MOST_OUTCOMES = 6
#: Of a heat map: its rows, and its columns beside those that the rows have.
_MOST_ROWS, _MORE_COLUMNS = 40, 10
_OTHER = "all others"
_AXES = {
    "relations": ("Source relation", "Path between the partners"),
    "pos": ("Source part of speech", "Part of speech of the partner"),
    "order": ("Source relation", "Order"),
}


def divergence_lines(table: pl.DataFrame, width: int) -> Iterator[str]:
    """Each row's commonest outcomes, as many as fit."""
    rows = [["source", "count", "becomes"]]
    room = (
        width
        - max(map(cell_len, ["source", *table["source"]]))
        - len(f"  {table['count'].sum():5,}  ")
    )
    for (source,), cells in table.group_by("source", maintain_order=True):
        outcomes = [
            f"{target} {percent(share)}" for target, share in cells["target", "share"].rows()
        ]
        for shown in range(min(len(outcomes), _MOST_OUTCOMES), 0, -1):
            rest = cells["share"][shown:]
            parts = outcomes
            if len(rest) > 1:
                parts = [*outcomes[:shown], f"{len(rest)} others {percent(sum(rest))}"]
            if cell_len(line := ", ".join(parts)) <= room:
                break
        rows.append([source, f"{cells['count'].sum():,}", line])
    return aligned_rows(rows, right={1})


def write_divergence_map(
    table: pl.DataFrame, kind: str, title: str, out: StrPath, overwrite: bool, store: Path
) -> None:
    """Columns follow the order of the rows, so what is kept lies on the diagonal."""
    from rulestore.drawing.heat_map import Axis, write_heat_map

    totals = table.group_by("source", maintain_order=True).agg(pl.sum("count")).head(_MOST_ROWS)
    labels = {source: f"{source} ({count:,})" for source, count in totals.iter_rows()}
    table = table.filter(pl.col("source").is_in(list(labels)))
    outcomes = table.group_by("target").agg(pl.sum("count"))
    targets = outcomes.sort("count", "target", descending=[True, False])["target"].to_list()
    others = [target for target in targets if target not in labels]
    columns = [source for source in labels if source in targets] + others[:_MORE_COLUMNS]
    target = pl.when(pl.col("target").is_in(columns)).then("target").otherwise(pl.lit(_OTHER))
    scores = table.group_by(pl.col("source").replace(labels), target).agg(score=pl.sum("share"))
    columns += [_OTHER] * (len(others) > _MORE_COLUMNS)
    down, across = _AXES[kind]
    rows = Axis(down, list(labels.values()))
    write_heat_map(scores, title, rows, Axis(across, columns), out, overwrite, store)
