"""Puts the target side in the order of the source side's ids, in bounded memory."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
import polars as pl

from rulestore.errors import RulestoreError
from rulestore.formats.batches import with_sentences
from rulestore.structures import IntArray, Treebank

_BYTES_IN_MEMORY = 1 << 26
#: This many structures are put in order at a time.
BUCKET_SIZE = 50_000

_Place = tuple[int, list[int]]


class _Spool:
    """Treebanks set aside, in memory while they are few and then in a temporary file."""

    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115

    def put(self, treebank: Treebank) -> _Place:
        start, sizes = self._file.seek(0, io.SEEK_END), []
        for frame in (treebank.sentences, treebank.nodes, treebank.edges):
            try:
                sizes.append(self._file.write(frame.write_ipc(None, compression="lz4").getvalue()))
            except OSError as error:
                raise RulestoreError(
                    f"cannot write to {tempfile.gettempdir()} to pair by id: {error.strerror}"
                ) from error
        return start, sizes

    def get(self, place: _Place) -> Treebank:
        self._file.seek(place[0])
        return Treebank(*(pl.read_ipc(self._file.read(size)) for size in place[1]))

    def replay(self, places: list[_Place]) -> Iterator[Treebank]:
        with self._file:
            yield from map(self.get, places)


def set_aside(batches: Iterable[Treebank]) -> tuple[pl.Series, Iterator[Treebank]]:
    """Reads a side to its end. Gives all its ids, and its batches once more."""
    spool, places, ids = _Spool(), [], pl.Series("id", [], pl.String)
    for batch in batches:
        places.append(spool.put(batch))
        ids.append(batch.sentences["id"])
    return ids, spool.replay(places)


def places_by_id(source_ids: pl.Series, target_ids: pl.Series) -> IntArray | None:
    """Each target structure's place on the source side, if the two have the same distinct ids."""
    if len(source_ids) != len(target_ids) or source_ids.has_nulls() or target_ids.has_nulls():
        return None
    source_order, target_order = source_ids.arg_sort(), target_ids.arg_sort()
    same = (source_ids[source_order] == target_ids[target_order]).all()
    if not same or source_ids.n_unique() < len(source_ids):
        return None
    places = np.empty(len(target_ids), np.int64)
    places[target_order.to_numpy()] = source_order.to_numpy()
    return places


def reordered(batches: Iterable[Treebank], places: IntArray) -> Iterator[Treebank]:
    spool, done = _Spool(), 0
    buckets: dict[int, list[_Place]] = {}
    for batch in batches:
        own = places[done : done + len(batch)]
        done += len(batch)
        batch = with_sentences(batch, batch.sentences.with_columns(place=pl.Series(own)))
        for bucket in np.unique(own // BUCKET_SIZE).tolist():
            piece = batch.take(np.flatnonzero(own // BUCKET_SIZE == bucket))
            buckets.setdefault(bucket, []).append(spool.put(piece))
    pieces = spool.replay([place for bucket in sorted(buckets) for place in buckets[bucket]])
    for bucket in sorted(buckets):
        whole = Treebank.concat([next(pieces) for _ in buckets[bucket]])
        whole = whole.take(np.argsort(whole.sentences["place"].to_numpy()))
        yield with_sentences(whole, whole.sentences.drop("place"))
