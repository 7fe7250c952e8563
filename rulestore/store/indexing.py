"""Gathers the postings and primitive rules of a corpus as they come, and sorts them by lemma."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice

import polars as pl

from rulestore.runtime.memory import memory_budget
from rulestore.runtime.parallel import Threads
from rulestore.store.database import Writer
from rulestore.store.root_index import index_rows

#: About what one waiting row takes, with all its copies, while it is sorted and grouped.
_ROW_BYTES = 6_000
#: A row of postings counts as one more row for every 20 pairs that it lists.
POSTINGS_WEIGHT = 1 + (pl.col("source_pairs").list.len() + pl.col("target_pairs").list.len()) // 20

_WAITING = """
    CREATE TEMP TABLE unsorted_roots (
        lemma VARCHAR, weight BIGINT, source_pairs INTEGER[], target_pairs INTEGER[],
        lhs VARCHAR, rhs VARCHAR, occurrences BIGINT
    )
"""
_SORTED = """
    CREATE TEMP TABLE sorted_roots AS
    WITH parts AS (
        SELECT lemma, (sum(sum(weight)) OVER (ORDER BY lemma) // {rows})::INTEGER AS part
        FROM unsorted_roots GROUP BY lemma
    )
    FROM unsorted_roots JOIN parts USING (lemma) ORDER BY part;
    DROP TABLE unsorted_roots
"""


class Indexer:
    """Rows wait in memory while they fit, and then in a table, which can spill to disk."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._room = memory_budget() // _ROW_BYTES
        self._held: list[pl.DataFrame] = []
        self._weight = 0
        self._has_table = False

    def add(self, postings: pl.DataFrame, primitives: pl.DataFrame) -> None:
        parts = (
            postings.with_columns(weight=POSTINGS_WEIGHT),
            primitives.rename({"source_lemma": "lemma"}).with_columns(weight=1),
        )
        self._held.append(pl.concat(parts, how="diagonal_relaxed"))
        self._weight += int(self._held[-1]["weight"].sum())
        if self._weight > self._room:
            if not self._has_table:
                self._writer.execute(_WAITING)
                self._has_table = True
            while self._held:
                self._writer.insert("unsorted_roots", self._held.pop())

    @contextmanager
    def sorting(self) -> Iterator[Iterator[pl.DataFrame]]:
        """The rows of `root_index` in order, a range of lemmas at a time. Work begins at once."""
        with Threads(1) as thread:
            parts = self._parts()
            first = [thread.submit(_rows, part) for part in islice(parts, 1)]
            yield chain((each.result() for each in first), map(_rows, parts))

    def _parts(self) -> Iterator[pl.DataFrame]:
        if not self._has_table:
            yield from [pl.concat(self._held)] if self._held else []
            return
        # After the one sort, DuckDB skips to each part.
        self._writer.execute(_SORTED.format(rows=self._room))
        for (part,) in self._writer.rows("SELECT DISTINCT part FROM sorted_roots ORDER BY part"):
            yield self._writer.frame(f"FROM sorted_roots WHERE part = {part}")
        self._writer.execute("DROP TABLE sorted_roots")


def _rows(part: pl.DataFrame) -> pl.DataFrame:
    is_rule = pl.col("lhs").is_not_null()
    return index_rows(part.filter(~is_rule), part.filter(is_rule).rename({"lemma": "source_lemma"}))
