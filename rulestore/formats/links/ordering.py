"""Gives each record of a links file its pair: by its number where it has one, else by its place."""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
import polars as pl

from rulestore.formats.spool import BUCKET_SIZE, Spool
from rulestore.runtime.errors import InputError
from rulestore.runtime.reporting import log


class SourceSide(Protocol):
    """All source structures, with a partner or not. To ask is to read the sides to their end."""

    def source_count(self) -> int: ...

    def source_ids(self) -> pl.Series: ...


def in_file_order(records: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    done = 0
    for block in records:
        yield block.with_columns(pair=pl.int_range(done, done + block.height))
        done += block.height


def by_number(
    records: Iterable[pl.DataFrame], name: str, is_sparse: bool, side: SourceSide | None
) -> Iterator[pl.DataFrame]:
    spool, parts = Spool(), []
    for block in records:
        spool.put(block)
        filled = block.filter(pl.col("number").is_not_null() | pl.col("text").str.contains(r"\S"))
        heads = filled.select("number", "line")
        # A file that quotes its sentences has one record for a pair, and NAACL's has many.
        is_one_each = not is_sparse or "source_words" in block.columns
        parts.append(heads if is_one_each else heads.unique("number"))
    numbered, blocks = pl.concat(parts), (block for [[block]] in spool.buckets())
    if is_sparse and not (is_one_each and numbered["number"].is_duplicated().any()):
        first: int | None = int(0 not in numbered["number"])
    else:
        first = _first(numbered, name, side)
    if first is None:
        yield from in_file_order(blocks)
        return
    buckets = Spool()
    for block in blocks:
        block = block.drop_nulls("number").with_columns(pair=pl.col("number") - first)
        for (bucket,), piece in block.group_by(pl.col("pair") // BUCKET_SIZE):
            buckets.put(piece, bucket=bucket)
    for pieces in buckets.buckets():
        yield pl.concat([piece for [piece] in pieces]).sort("pair", "line")


def _first(numbered: pl.DataFrame, name: str, side: SourceSide | None) -> int | None:
    """The number of the first pair, or None where the lines are to be taken as they stand."""
    numbers, lines = numbered.get_columns()
    if set((lines - numbers).drop_nulls().unique()) in ({0}, {1}):
        return None
    for line in lines.filter(numbers.is_null()):
        raise InputError("this line has no number, as the others have", name, line)
    least, most = int(numbers.to_numpy().min()), int(numbers.to_numpy().max())
    repeated = (~numbers.is_first_distinct()).arg_true()
    has_gaps = most - least >= len(numbers)
    if not (has_gaps or len(repeated)) and numbers.is_sorted():
        return least
    ids = None if side is None else side.source_ids()
    if ids is not None and numbers.equals(ids.cast(pl.Int32, strict=False)):
        return None
    if not (has_gaps or len(repeated)):
        return least
    # Files that were joined start their numbers anew, and one that was filtered keeps the old.
    restarts = (np.diff(numbers) == 1) | (numbers[1:] == least).to_numpy()
    if (ids is None or len(ids) == len(numbers)) and len(repeated) and restarts.all():
        return None
    for again in repeated:
        raise InputError(f"a second entry has the number {numbers[again]}", name, lines[again])
    if ids is not None and len(ids) == len(numbers):
        log.warning("%s: its numbers are not those of the pairs, so its lines go in order", name)
        return None
    if ids is not None and least and most < len(ids):
        cause = "some pairs have no line, so it is not clear whether the numbers start at 0 or 1"
        raise InputError(cause, name)
    log.warning("%s: pairs that have no line get no links", name)
    return min(least, 1)
