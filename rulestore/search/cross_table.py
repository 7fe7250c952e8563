"""Groups laid out in rows and columns."""

from collections.abc import Sequence

import polars as pl

from rulestore.runtime.errors import LimitError

OTHER = "__other__"
MAX_CELLS = 1_000_000


def cross_table(
    groups: pl.DataFrame, keys: Sequence[str], limit: int | None, corpora: Sequence[str] = ()
) -> pl.DataFrame:
    """Counts, the commonest rows and columns first. Those past the limit add up in `OTHER`.

    Corpora keep their order, and one with no match has its column too.
    """
    across = "corpus" if "corpus" in keys else keys[-1]
    down = [key for key in keys if key != across]

    def commonest(by: list[str]) -> pl.DataFrame:
        totals = groups.group_by(by).agg(pl.sum("count"))
        return totals.sort("count", *by, descending=[True] + [False] * len(by)).select(by)

    rows = commonest(down).rows()
    columns = list(corpora) if across == "corpus" else commonest([across])[across].to_list()
    if limit and len(rows) > limit:
        rows[limit:] = [(OTHER,) * len(down)]
    if limit and len(columns) > limit and across != "corpus":
        columns[limit:] = [OTHER]
    if len(rows) * len(columns) > MAX_CELLS:
        raise LimitError(f"the table has more cells than the limit of {MAX_CELLS:,}; give --limit")
    row_places, column_places = ({v: n for n, v in enumerate(each)} for each in (rows, columns))
    cells = [[0] * len(rows) for _ in columns]
    for *row, column, count in groups[[*down, across, "count"]].iter_rows():
        cells[column_places.get(column, -1)][row_places.get(tuple(row), -1)] += count
    table = [pl.Series(key, [row[n] for row in rows], pl.String) for n, key in enumerate(down)]
    taken = set(down)
    for name, counts in zip(columns, cells, strict=True):
        while name in taken:
            name += "_"
        taken.add(name)
        table.append(pl.Series(name, counts, pl.Int64))
    return pl.DataFrame(table)
