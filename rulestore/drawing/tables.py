"""Results as tables for a reader: few columns, shares in percent, and marked words in bold."""

import re
from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

import polars as pl

from rulestore.drawing.answers import MARK, cross_rows, percent
from rulestore.formats.markup_tables import Stressed, html_table, latex_table, markdown_table
from rulestore.formats.tables import readable

#: A table of divergences with more outcomes than this lists each row's commonest.
_MOST_COLUMNS, _MOST_OUTCOMES = 20, 5
#: In the example of a rule, only a variable has a name.
_RULE_MARK = re.compile(r"\[(X\d+:)?(.[^\]]*)\]")


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    #: The places of the columns that hold numbers.
    right: Collection[int] = ()

    def text(self, format: Literal["latex", "markdown"]) -> str:
        return "".join({"latex": latex_table, "markdown": markdown_table}[format](*self))

    def html(self) -> str:
        return html_table(*self)


def plain(frame: pl.DataFrame) -> Table:
    right = [place for place, kind in enumerate(frame.dtypes) if kind.is_numeric()]
    return Table(frame.columns, [[*map(readable, row)] for row in frame.iter_rows()], right)


def matches(frame: pl.DataFrame) -> Table:
    rows = [[str(row["packed_rule_id"]), *_sentences(row)] for row in frame.iter_rows(named=True)]
    return Table(["pair", "source", "target"], rows, [0])


def groups(frame: pl.DataFrame, keys: Sequence[str]) -> Table:
    rows = [
        [
            *(row[key] for key in keys),
            f"{row['count']:,}",
            f"{row['pairs']:,}",
            f"{row['share']:.1%}",
            *_sentences(row),
        ]
        for row in frame.iter_rows(named=True)
    ]
    columns = [*keys, "count", "pairs", "share", "example", "translation"]
    return Table(columns, rows, range(len(keys), len(keys) + 3))


def cross(frame: pl.DataFrame, by_corpus: bool) -> Table:
    def cell(count: int, share: float | None) -> str:
        if share is None:
            return f"{count:,}"
        return f"{count:,} ({percent(share)})" if count else "–"

    (columns, *rows), right = cross_rows(frame, by_corpus, cell)
    return Table(columns, rows, right)


def divergences(frame: pl.DataFrame) -> Table:
    """The shares of each row as a matrix, with what is kept on its diagonal, if that fits."""
    parts = {source: cells for (source,), cells in frame.group_by("source", maintain_order=True)}
    found = frame["target"].unique(maintain_order=True).to_list()
    targets = [each for each in parts if each in found] + [t for t in found if t not in parts]
    is_matrix, rows = len(targets) <= _MOST_COLUMNS, []
    for source, cells in parts.items():
        shares = dict(cells["target", "share"].rows())
        if is_matrix:
            outcomes = [percent(shares[target]) if target in shares else "–" for target in targets]
        else:
            named = [f"{target} {percent(share)}" for target, share in shares.items()]
            if len(rest := [*shares.values()][_MOST_OUTCOMES:]) > 1:
                named[_MOST_OUTCOMES:] = [f"{len(rest):,} others {percent(sum(rest))}"]
            outcomes = [", ".join(named)]
        rows.append([source, f"{cells['count'].sum():,}", *outcomes])
    if is_matrix:
        return Table(["source", "count", *targets], rows, range(1, len(targets) + 2))
    return Table(["source", "count", "becomes"], rows, [1])


def rules(frame: pl.DataFrame) -> Table:
    """Open rules, as `lookup` gives them."""
    rows = [
        [
            f"{row['lhs']} → {row['rhs']}",
            f"{row['pairs']:,} of {row['source_pairs']:,}",
            *_sentences(row, _RULE_MARK),
        ]
        for row in frame.iter_rows(named=True)
    ]
    return Table(["rule", "pairs", "example", "translation"], rows, [1])


def _sentences(row: dict[str, Any], marks: re.Pattern[str] = MARK) -> list[str]:
    """Brackets stay, since those of the corpus cannot be told from those of a mark."""
    texts = (
        row.get(f"{side}_marked") or row.get(f"{side}_text") or "" for side in ("source", "target")
    )
    return [
        Stressed(text, {place for mark in marks.finditer(text) for place in range(*mark.span(2))})
        for text in texts
    ]
