"""The answers to a request, for a terminal. Marks are text, and colour only adds to them."""

import re
from collections.abc import Callable, Iterator, Sequence

import polars as pl
from rich.cells import cell_len

from rulestore.runtime.plain_text import aligned_rows, printable

#: Such as `[S:word]`, and not the `-[nsubj:pass]->` of a request.
MARK = re.compile(r"\[(~?\w+(?:=~?\w+)*:)(.[^\]]*)\](?!->)")
#: A line may break after any of these. The range holds the scripts that are written without spaces.
_PIECE = re.compile(
    rf"(?:{MARK.pattern}|[\u2e80-\u9fff]|[^\s\[\u2e80-\u9fff]+|\[)[、。，」』）.,;:!?]*\s*|\s+"
)
_COLOURED = "\x1b[2m[\\1\x1b[0m\x1b[1;36m\\2\x1b[0m\x1b[2m]\x1b[0m"


def percent(share: float) -> str:
    if 0 < share < 0.005 or 0.995 <= share < 1:
        return "<1%" if share < 0.5 else ">99%"
    return f"{share:.0%}"


def coloured(line: str) -> str:
    return MARK.sub(_COLOURED, line)


def concordance_lines(matches: pl.DataFrame, width: int) -> Iterator[str]:
    for number, match in enumerate(matches.iter_rows(named=True)):
        about = [f"Pair {match['packed_rule_id']}", match["corpus"], match["source_id"]]
        yield from [""] * (number > 0)
        yield printable(", ".join(filter(None, about)))
        yield from sentence_lines(match, width)


def group_lines(groups: pl.DataFrame, keys: Sequence[str], width: int) -> Iterator[str]:
    """Each example stands to the right of its figures, on a line for each side."""
    rows = [[*keys, "count", "pairs", "share", "example"]]
    for group in groups.iter_rows(named=True):
        figures = f"{group['count']:,}", f"{group['pairs']:,}", f"{group['share']:.1%}"
        rows.append([*(group[key] for key in keys), *figures, "|"])
    header, *lines = aligned_rows(rows, right=range(len(keys), len(keys) + 3))
    yield header
    for line, group in zip(lines, groups.iter_rows(named=True), strict=True):
        figures_part = line[:-1]
        for text in sentence_lines(group, max(width - cell_len(figures_part), 40)):
            yield figures_part + text
            figures_part = " " * cell_len(figures_part)


def cross_lines(table: pl.DataFrame, by_corpus: bool) -> Iterator[str]:
    def cell(count: int, share: float | None) -> str:
        if share is None:
            return f"{count:,}     "
        return f"{count:,} {percent(share):>4}" if count else "-     "

    return aligned_rows(*cross_rows(table, by_corpus, cell))


def cross_rows(
    table: pl.DataFrame, by_corpus: bool, cell: Callable[[int, float | None], str]
) -> tuple[list[list[str]], range]:
    """With the header and the totals; and the places of the columns of numbers.

    `cell` writes a count with its share: of its corpus, or else of its row. A total has none.
    """
    keys, counts = table.select(pl.col(pl.String)), table.select(pl.col(pl.Int64))
    sums = counts.sum().row(0) if counts.width else ()
    rows = [[*table.columns, *["total"] * (not by_corpus)]]
    for key, row in zip(keys.iter_rows(), counts.iter_rows(), strict=False):
        wholes = sums if by_corpus else [sum(row)] * len(row)
        cells = (cell(n, n and n / whole) for n, whole in zip(row, wholes, strict=True))
        rows.append([*key, *cells, *[f"{sum(row):,}"] * (not by_corpus)])
    totals = [*(cell(each, None) for each in sums), *[f"{sum(sums):,}"] * (not by_corpus)]
    rows.append(["total", *[""] * (keys.width - 1), *totals])
    return rows, range(keys.width, len(rows[0]))


def sentence_lines(row: dict[str, str], width: int) -> Iterator[str]:
    for start, side in (("  ", "source"), ("→ ", "target")):
        line = start
        for piece in _PIECE.finditer(printable(row[f"{side}_marked"])):
            if cell_len(line + piece[0].rstrip()) > width and len(line) > 4:
                yield line.rstrip()
                line = "    "
            line += piece[0]
        yield line.rstrip()
