"""Joins partners with their links, and stops at the invalid pairs or skips them."""

import os
from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from rulestore.formats.batches import problems, without_problems
from rulestore.formats.links import LinkOptions, LinkReader
from rulestore.formats.pairing.sides import PairedSides
from rulestore.formats.sides import BATCH_SIZE, ReadOptions, Side, open_side
from rulestore.formats.text import STANDARD_INPUT
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log
from rulestore.structures import LINK_SCHEMA, IntArray, Pairs

#: How the links are numbered is judged on the first step, so a step is never smaller.
_LEAST_STEP = 1_000


def read_pairs(
    source: StrPath,
    target: StrPath,
    links: StrPath | None = None,
    *,
    source_options: ReadOptions | None = None,
    target_options: ReadOptions | None = None,
    link_options: LinkOptions | None = None,
    skip_invalid: bool = False,
    shared_ids: bool = False,
    batch_size: int = BATCH_SIZE,
    on_skip: Callable[[int], None] | None = None,
    opener: Callable[[StrPath, ReadOptions], Side] = open_side,
) -> Iterator[Pairs]:
    """Batches of `batch_size` pairs in the source's order, fewer at the end and where skipped.

    An error may follow any batch, the last one too: keep nothing until the stream has ended.
    `shared_ids` leaves out the structures that only one side has. `on_skip` gets the place of each
    source structure that is skipped or left out, from 0, before any later pair is yielded.
    """
    require_one_standard_input(source, target, links)
    if batch_size < 1:
        raise UsageError(f"a batch holds at least one pair, not {batch_size}")
    sides = PairedSides(
        (source, source_options or ReadOptions()),
        (target, target_options or ReadOptions()),
        skip_invalid=skip_invalid,
        shared_ids=shared_ids,
        opener=opener,
    )
    reader = None
    if links is not None:
        reader = LinkReader(links, link_options or LinkOptions(), sides)
        if shared_ids:
            reader.expect_only(sides.settle())
    skipped = passed = 0
    for left, right, places in sides.steps(-(-_LEAST_STEP // batch_size) * batch_size):
        errors = problems(right) | problems(left)
        linked = pl.DataFrame(schema=LINK_SCHEMA)
        if reader is not None:
            linked, link_errors = reader.links(left, right, places)
            if (
                link_errors
                and not skip_invalid
                and min(link_errors) < min(errors, default=len(left))
            ):
                reader.refuse(link_errors[min(link_errors)])
            errors = link_errors | errors
        for pair in sorted(errors):
            if not skip_invalid:
                raise errors[pair]
            log.warning("skipped pair %d: %s", places[pair] + 1, errors[pair])
        skipped += len(errors)
        valid = np.delete(np.arange(len(left)), list(errors))
        _report(on_skip, np.delete(np.arange(passed, places[-1] + 1), places[valid] - passed))
        passed = places[-1] + 1
        pairs = Pairs(without_problems(left), without_problems(right), linked)
        if not errors and len(pairs) <= batch_size:
            yield pairs
            continue
        for kept in np.split(valid, np.flatnonzero(np.diff(valid // batch_size)) + 1):
            if len(kept):
                yield pairs.take(kept)
    _report(on_skip, np.arange(passed, sides.source_count()))
    if reader is not None:
        reader.finish()
    if skipped:
        log.warning("skipped %s of %s pairs as invalid", f"{skipped:,}", f"{sides.paired:,}")


def require_one_standard_input(*paths: StrPath | None) -> None:
    if [path and os.fspath(path) for path in paths].count(STANDARD_INPUT) > 1:
        raise UsageError("standard input can be only one of the source, the target and the links")


def _report(on_skip: Callable[[int], None] | None, places: IntArray) -> None:
    if on_skip:
        for place in places.tolist():
            on_skip(place)
