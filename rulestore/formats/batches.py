"""Treebanks as readers give them, in which a structure that failed keeps its place.

Such a structure has no nodes, and its row of `sentences` has a `problem`. That keeps two sides
and their links in step until it is known whether to stop or to skip. Each row also has a
`parallel_id`, which serves only to pair the sides.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.formats.limits import MAX_LINE_BYTES, MAX_STRUCTURE_BYTES, STRUCTURE_TOO_LONG
from rulestore.formats.text import count_lines
from rulestore.runtime.errors import InputError
from rulestore.structures import Structure, Treebank

#: Structures read one at a time become columns once they hold this many nodes.
_NODES_IN_A_BATCH = 50_000
#: Ends the cause of each structure that is empty, as against one that is broken.
FAILED_PARSE = "a failed parse"


class Reading(NamedTuple):
    """One structure as read, or why it could not be."""

    structure: Structure
    file: str
    line: int
    problem: str | None = None
    #: What the reader chose or left out, and how often. Each is reported once for the whole side.
    notices: tuple[tuple[str, int], ...] = ()
    parallel_id: str | None = None

    @classmethod
    def failed(cls, error: InputError, name: str | None = None) -> Reading:
        return cls(Structure((), id=name), error.file or "", error.line or 1, error.cause)


def to_treebank(readings: list[Reading]) -> Treebank:
    treebank = Treebank.from_structures(reading.structure for reading in readings)
    sentences = treebank.sentences.with_columns(
        file=pl.Series([reading.file for reading in readings], dtype=pl.String),
        line=pl.Series([reading.line for reading in readings], dtype=pl.Int64),
        problem=pl.Series([reading.problem for reading in readings], dtype=pl.String),
        parallel_id=pl.Series([reading.parallel_id for reading in readings], dtype=pl.String),
    )
    return replace(treebank, sentences=sentences)


def in_columns(items: Iterable[Reading | Treebank]) -> Iterator[Treebank]:
    readings: list[Reading] = []
    nodes = 0
    for item in items:
        if isinstance(item, Reading):
            readings.append(item)
            nodes += len(item.structure.nodes) + 1
        if readings and (isinstance(item, Treebank) or nodes >= _NODES_IN_A_BATCH):
            yield to_treebank(readings)
            readings, nodes = [], 0
        if isinstance(item, Treebank):
            yield item
    if readings:
        yield to_treebank(readings)


def problems(treebank: Treebank) -> dict[int, InputError]:
    """The error of each structure that failed, by its number in the batch."""
    failed = treebank.sentences.with_row_index().drop_nulls("problem")
    rows = failed.select("index", "problem", "file", "line").iter_rows()
    return {number: InputError(cause, file, line) for number, cause, file, line in rows}


def is_failed_parse(error: InputError) -> bool:
    """Whether the sentence has no words, which is how a parser gives up on it."""
    return error.cause.endswith(FAILED_PARSE)


def without_problems(treebank: Treebank) -> Treebank:
    """The treebank without the columns that only reading and pairing need."""
    return replace(treebank, sentences=treebank.sentences.drop("problem", "parallel_id"))


def whole_structures(
    blocks: Iterable[bytes], name: str, last_end: Callable[[bytes], int]
) -> Iterator[tuple[bytes, int]]:
    """Blocks cut anew where `last_end` says a structure ends, each with its first line."""
    held: list[bytes] = []
    before, line = b"", 1
    for block, following in pairwise(chain(blocks, [None])):
        block = block or b""
        # An end may begin in the lines before the block.
        end, before = len(block), before[-MAX_LINE_BYTES:]
        room = MAX_STRUCTURE_BYTES - sum(map(len, held))
        # An end shows only by the line after it.
        if room < len(block) and not last_end(before + _through_line(block, room)):
            raise InputError(STRUCTURE_TOO_LONG, name, line)
        if following is not None:
            found = last_end(searched := before + block)
            end, before = found - len(before), searched[found:]
            if not found:
                held.append(block)
                continue
        joined = b"".join([*held, block])
        end += len(joined) - len(block)
        text, held = joined[:end], [joined[end:]]
        if text:
            yield text, line
            line += count_lines(text)


def _through_line(block: bytes, place: int) -> bytes:
    return block[: block.find(b"\n", max(place, 0)) + 1]


class TreebankQueue:
    """Hands out the structures of a stream of batches in any amounts."""

    def __init__(self, batches: Iterable[Treebank]) -> None:
        self._batches = iter(batches)
        self._held: list[Treebank] = []

    def take(self, count: int) -> Treebank:
        """The next `count` structures, or all that are left."""
        parts = []
        while count > 0:
            part = self._held.pop() if self._held else next(self._batches, None)
            if part is None:
                break
            if len(part) > count:
                part, rest = _split(part, count)
                self._held.append(rest)
            parts.append(part)
            count -= len(part)
        return Treebank.concat(parts) if parts else to_treebank([])

    def batches(self, size: int) -> Iterator[Treebank]:
        while len(batch := self.take(size)):
            yield batch


def _split(treebank: Treebank, count: int) -> tuple[Treebank, Treebank]:
    node = int(treebank.starts[count])
    edge = int(np.searchsorted(treebank.edges["sentence"].to_numpy(), count))
    later_edges = treebank.edges[edge:].with_columns(pl.col("sentence") - count)
    return (
        Treebank(treebank.sentences[:count], treebank.nodes[:node], treebank.edges[:edge]),
        Treebank(treebank.sentences[count:], treebank.nodes[node:], later_edges),
    )
