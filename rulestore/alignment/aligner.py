"""Links for a corpus of any size, a chunk at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Literal, get_args

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from rulestore.alignment import combined, least_cost, statistical
from rulestore.alignment.knowledge import Knowledge
from rulestore.alignment.posteriors import Posteriors
from rulestore.formats.word_lists import warn_if_unfit
from rulestore.runtime.errors import UsageError
from rulestore.runtime.reporting import progress
from rulestore.structures import LINK_SCHEMA, Pairs

Method = Literal["combined", "statistical", "tree"]
_METHODS = {
    "combined": (combined.combined_links, combined.ROUNDS),
    "statistical": (statistical.statistical_links, statistical.ROUNDS),
    "tree": (least_cost.least_cost_links, least_cost.ROUNDS),
}
METHODS: tuple[Method, ...] = get_args(Method)

#: Pairs are aligned together until they hold about this many possible links. It is a constant,
#: not a share of the memory, because the links depend on it.
CHUNK_CELLS = 10_000_000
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
    find_links, rounds = _METHODS[method]
    for number, (parts, last) in enumerate(_chunks(batches)):
        chunk = Pairs.concat(parts)
        if dictionary is not None and number == 0:
            warn_if_unfit(dictionary, chunk)
        found = Posteriors.empty()
        if (chunk.source.sizes * chunk.target.sizes).any():
            # The matrices are small, so BLAS's own threads would only spin against ours.
            with (
                threadpool_limits(1, "blas"),
                progress(f"Aligning {len(chunk):,} pairs", rounds) as advance,
            ):
                found = find_links(chunk, dictionary, known, partial(advance, 1))
        links = _link_frame(chunk, found)
        if not last:
            known += Knowledge.of(replace(chunk, links=links))
        start = 0
        for part in parts:
            own = links.filter(pl.col("pair").is_between(start, start + len(part), closed="left"))
            yield replace(part, links=own.with_columns(pl.col("pair") - start))
            start += len(part)


def _chunks(batches: Iterable[Pairs]) -> Iterator[tuple[list[Pairs], bool]]:
    """The pieces of each chunk, and whether it is the last one."""
    parts: list[Pairs] = []
    cells_before = current = 0
    for batch in filter(len, batches):
        cells = (batch.source.sizes + _OVERHEAD_NODES) * (batch.target.sizes + _OVERHEAD_NODES)
        numbers = (cells_before + np.cumsum(cells) - cells) // CHUNK_CELLS
        cells_before += int(cells.sum())
        for number in np.unique(numbers):
            if number != current:
                yield parts, False
                parts, current = [], number
            inside = np.flatnonzero(numbers == number)
            parts.append(batch if len(inside) == len(batch) else batch.take(inside))
    if parts:
        yield parts, True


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
