"""Sets a side aside, and gives it again in the order of its partners, in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from rulestore.formats.pairing.trail import Trail
from rulestore.formats.spool import BUCKET_SIZE, Spool
from rulestore.structures import IntArray, Treebank


def set_aside(batches: Iterable[Treebank], trail: Trail) -> Iterator[Treebank]:
    """Reads a side to its end, adding it to the trail. Gives its batches once more."""
    spool = Spool()
    for batch in batches:
        trail.add(batch)
        spool.put(batch.sentences, batch.nodes, batch.edges)
    return (Treebank(*frames) for [frames] in spool.buckets())


def selected(batches: Iterable[Treebank], structures: IntArray) -> Iterator[Treebank]:
    """The given structures of a stream, in the given order."""
    spool, done = Spool(), 0
    order = np.argsort(structures)
    ascending = structures[order]
    in_order = np.array_equal(ascending, structures)
    for batch in batches:
        first, last = np.searchsorted(ascending, [done, done + len(batch)])
        rows, places = ascending[first:last] - done, order[first:last]
        done += len(batch)
        if in_order:
            yield batch if len(rows) == len(batch) else batch.take(rows)
            continue
        buckets = places // BUCKET_SIZE
        for bucket in np.unique(buckets).tolist():
            piece = batch.take(rows[buckets == bucket])
            sentences = piece.sentences.with_columns(place=pl.Series(places[buckets == bucket]))
            spool.put(sentences, piece.nodes, piece.edges, bucket=bucket)
    for pieces in spool.buckets():
        whole = Treebank.concat([Treebank(*frames) for frames in pieces])
        whole = whole.take(np.argsort(whole.sentences["place"].to_numpy()))
        yield replace(whole, sentences=whole.sentences.drop("place"))
