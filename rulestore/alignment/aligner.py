"""Links for a corpus of any size, a chunk at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from rulestore.alignment import combined, least_cost, statistical
from rulestore.alignment.chunks import Chunk
from rulestore.alignment.knowledge import Knowledge
from rulestore.alignment.posteriors import Posteriors
from rulestore.formats.word_lists import warn_if_unfit
from rulestore.runtime.choices import AlignmentMethod as Method
from rulestore.runtime.errors import UsageError
from rulestore.runtime.memory import memory_budget, release_freed_memory
from rulestore.runtime.reporting import log, progress
from rulestore.structures import LINK_SCHEMA, Pairs

_METHODS = {
    "combined": (combined.combined_links, combined.ROUNDS),
    "statistical": (statistical.statistical_links, statistical.ROUNDS),
    "tree": (least_cost.least_cost_links, least_cost.ROUNDS),
}
METHODS: tuple[Method, ...] = get_args(Method)

#: Pairs are aligned together until they hold about this many possible links. The links depend on
#: it, so it is a constant wherever the memory allows.
CHUNK_CELLS = 10_000_000
#: About what a cell takes, and what all else does.
_CELL_BYTES, _OTHER_BYTES = 60, 400_000_000
_SMALLER_CHUNKS = (
    "with a memory limit under %gGB, fewer pairs are aligned together, so some links differ"
)
#: Counted on top of each side's size, since a pair of few cells still takes room.
_OVERHEAD_NODES = 3


def align(
    pairs: Pairs,
    method: Method = "combined",
    dictionary: pl.DataFrame | None = None,
    known: Knowledge | None = None,
) -> Pairs:
    """The same pairs with new one-to-one links, each with a `confidence`. Old ones are ignored."""
    return Pairs.concat(list(align_batches([pairs], method, dictionary, known)))


def align_batches(
    batches: Iterable[Pairs],
    method: Method = "combined",
    dictionary: pl.DataFrame | None = None,
    known: Knowledge | None = None,
) -> Iterator[Pairs]:
    """The same pairs in the same order, linked, in batches no larger than those given.

    Memory is bounded: each chunk is aligned once, with the counts of the chunks before it. How the
    pairs come in batches has no effect on the links.
    """
    if method not in _METHODS:
        raise UsageError(f"the alignment method is one of {', '.join(METHODS)}, not {method!r}")
    return _align_chunks(batches, method, dictionary, known or Knowledge())


def _align_chunks(
    batches: Iterable[Pairs], method: Method, dictionary: pl.DataFrame | None, known: Knowledge
) -> Iterator[Pairs]:
    for number, (chunk, last) in enumerate(_chunks(batches)):
        bare = chunk.bare()
        if dictionary is not None and number == 0:
            warn_if_unfit(dictionary, bare)
        links = _link_frame(bare, _found(bare, method, dictionary, known))
        if not last:
            known += Knowledge.of(replace(bare, links=links))
        del bare
        release_freed_memory()
        start = 0
        for part in chunk.parts():
            own = links.filter(pl.col("pair").is_between(start, start + len(part), closed="left"))
            yield replace(part, links=own.with_columns(pl.col("pair") - start))
            start += len(part)


def _found(
    pairs: Pairs, method: Method, dictionary: pl.DataFrame | None, known: Knowledge
) -> Posteriors:
    if not (pairs.source.sizes * pairs.target.sizes).any():
        return Posteriors.empty()
    find_links, rounds = _METHODS[method]
    release_freed_memory()
    # The matrices are small, so BLAS's own threads would only spin against ours.
    with (
        threadpool_limits(1, "blas"),
        progress(f"Aligning {len(pairs):,} pairs", rounds) as advance,
    ):
        return find_links(pairs, dictionary, known, partial(advance, 1))


def _chunks(batches: Iterable[Pairs]) -> Iterator[tuple[Chunk, bool]]:
    """Each chunk, and whether it is the last one."""
    chunk, size = Chunk(), min(CHUNK_CELLS, (memory_budget() - _OTHER_BYTES) // _CELL_BYTES)
    cells_before = current = 0
    for batch in filter(len, batches):
        cells = (batch.source.sizes + _OVERHEAD_NODES) * (batch.target.sizes + _OVERHEAD_NODES)
        numbers = (cells_before + np.cumsum(cells) - cells) // size
        cells_before += int(cells.sum())
        for number in np.unique(numbers):
            if number != current:
                if not current and size < CHUNK_CELLS:
                    log.warning(_SMALLER_CHUNKS, (_OTHER_BYTES + CHUNK_CELLS * _CELL_BYTES) / 1e9)
                yield chunk, False
                chunk, current = Chunk(), number
            inside = np.flatnonzero(numbers == number)
            chunk.add(batch if len(inside) == len(batch) else batch.take(inside))
    if cells_before:
        yield chunk, True


def _link_frame(pairs: Pairs, links: Posteriors) -> pl.DataFrame:
    order = np.argsort(links.source)
    source, target = links.source[order], links.target[order]
    columns = {
        "pair": pairs.source.sentence_of[source],
        "source": pairs.source.node_numbers[source],
        "target": pairs.target.node_numbers[target],
        "confidence": links.probability[order].clip(0, 1),
    }
    return pl.DataFrame(columns).cast(LINK_SCHEMA)
