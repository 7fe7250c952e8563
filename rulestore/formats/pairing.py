"""Reads two sides and their links in step, a batch at a time."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from rulestore.errors import InputError, UsageError
from rulestore.files import StrPath
from rulestore.formats.batches import TreebankQueue, problems, without_problems
from rulestore.formats.drift import Trail, describe_pair, drift_by_ids, drift_by_lengths
from rulestore.formats.folders import side_files
from rulestore.formats.links import LinkOptions, LinkReader
from rulestore.formats.reordering import places_by_id, reordered, set_aside
from rulestore.formats.sides import BATCH_SIZE, ReadOptions, open_side
from rulestore.formats.text import STANDARD_INPUT, read_blocks
from rulestore.reporting import log
from rulestore.structures import LINK_SCHEMA, Pairs, Treebank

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
    batch_size: int = BATCH_SIZE,
    on_skip: Callable[[int], None] | None = None,
) -> Iterator[Pairs]:
    """Batches of `batch_size` pairs in the source's order, fewer at the end and where skipped.

    An error may follow any batch, the last one too: keep nothing until the stream has ended.
    `on_skip` gets the place of each skipped pair, from 0, before any later pair is yielded.
    """
    if [path and os.fspath(path) for path in (source, target, links)].count(STANDARD_INPUT) > 1:
        raise UsageError("standard input can be only one of the source, the target and the links")
    if batch_size < 1:
        raise UsageError(f"a batch holds at least one pair, not {batch_size}")
    sides = _Sides(source, target, source_options or ReadOptions(), target_options or ReadOptions())
    reader = None if links is None else LinkReader(links, link_options or LinkOptions())
    skipped = 0
    for left, right in sides.steps(-(-_LEAST_STEP // batch_size) * batch_size, skip_invalid):
        errors = problems(right) | problems(left)
        linked = pl.DataFrame(schema=LINK_SCHEMA)
        if reader is not None:
            linked, link_errors = _links(reader, sides, left, right, skip_invalid)
            errors = link_errors | errors
        for pair in sorted(errors):
            if not skip_invalid:
                raise errors[pair]
            place = sides.paired - len(left) + pair
            log.warning("skipped pair %d: %s", place + 1, errors[pair])
            if on_skip:
                on_skip(place)
        skipped += len(errors)
        pairs = Pairs(without_problems(left), without_problems(right), linked)
        if not errors and len(pairs) <= batch_size:
            yield pairs
            continue
        valid = np.setdiff1d(np.arange(len(pairs)), list(errors))
        for kept in np.split(valid, np.flatnonzero(np.diff(valid // batch_size)) + 1):
            if len(kept):
                yield pairs.take(kept)
    _check_counts(sides, reader)
    sides.warn_of_drift()
    if skipped:
        log.warning("skipped %s of %s pairs as invalid", f"{skipped:,}", f"{sides.paired:,}")
    if reader is not None and reader.dropped:
        dropped = f"{reader.dropped:,} link{'s' * (reader.dropped > 1)}"
        log.warning("%s: dropped %s to make the links one to one", reader.name, dropped)


def _links(
    reader: LinkReader, sides: _Sides, left: Treebank, right: Treebank, skip_invalid: bool
) -> tuple[pl.DataFrame, dict[int, InputError]]:
    lines = reader.take_lines(len(left))
    if len(lines) < len(left):
        _check_counts(sides, reader)
    try:
        links, errors = reader.links(lines, left, right)
        failed = problems(left) | problems(right)
        if errors and not skip_invalid and min(errors) < min(failed, default=len(left)):
            raise errors[min(errors)]
    except InputError:
        # A link that does not fit is often only the first sign of a missing sentence or line.
        _check_counts(sides, reader)
        sides.warn_of_drift()
        raise
    return links, errors


def _check_counts(sides: _Sides, reader: LinkReader | None) -> None:
    total = sides.count_all()
    if reader is not None and (lines := reader.count_all_lines(total)) != total:
        raise InputError(
            f"{lines:,} lines of links for {total:,} pairs; "
            "each pair needs a line, an empty one if it has no links",
            reader.name,
            min(lines, total) + 1,
        )


class _Sides:
    """The two sides in step: by id where they have the same set of ids, else by position.

    While the ids agree the two ways are one, so the choice waits for the first that differ.
    """

    def __init__(
        self, source: StrPath, target: StrPath, left: ReadOptions, right: ReadOptions
    ) -> None:
        sides = open_side(source, left), open_side(target, right)
        self.paired = 0
        self._target, self._target_encoding = target, right.encoding
        self._queues = [TreebankQueue(_read_ahead(side.with_failures())) for side in sides]
        self._trails = Trail(sides[0].name), Trail(sides[1].name)
        self._chosen = self._ids_differ = False

    def steps(self, size: int, skip_invalid: bool) -> Iterator[tuple[Treebank, Treebank]]:
        while True:
            left, right = (queue.take(size) for queue in self._queues)
            if not self._chosen and len(left) == len(right) and self._choose(left, right):
                continue
            self._trails[0].add(left)
            self._trails[1].add(right)
            if len(left) != len(right):
                # A broken sentence, such as two with no blank line between, may be the cause.
                if not skip_invalid and (errors := problems(right) | problems(left)):
                    raise errors[min(errors)]
                self.count_all()
            if not len(left):
                return
            self.paired += len(left)
            yield left, right

    def _choose(self, left: Treebank, right: Treebank) -> bool:
        """Decide how to pair, if these batches call for it. True if they were put back."""
        source_ids, target_ids = left.sentences["id"], right.sentences["id"]
        if source_ids.has_nulls() or target_ids.has_nulls():
            self._chosen = True
            return False
        differing = source_ids.filter(source_ids != target_ids)
        if not len(differing):
            return False
        self._chosen = self._ids_differ = True
        if differing[0] not in target_ids and not self._target_may_hold(differing[0]):
            return False
        self._queues[0].put_back(left)
        self._queues[1].put_back(right)
        source_ids, source = set_aside(self._queues[0].batches(BATCH_SIZE))
        target_ids, target = set_aside(self._queues[1].batches(BATCH_SIZE))
        if (places := places_by_id(source_ids, target_ids)) is not None:
            target, self._ids_differ = reordered(target, places), False
        self._queues = [TreebankQueue(source), TreebankQueue(target)]
        return True

    def _target_may_hold(self, name: str) -> bool:
        """A quick search of the text, which spares setting both sides aside in most cases."""
        files = side_files(self._target)
        if len(files) > 1 or not Path(files[0]).is_file() or not set(name).isdisjoint("'\\"):
            return True
        blocks = read_blocks(files[0], self._target_encoding)
        return any(name.encode() in block for block in blocks)

    def count_all(self) -> int:
        """Reads to the end, and gives the number of pairs if the sides have equal numbers."""
        for queue, trail in zip(self._queues, self._trails, strict=True):
            for batch in queue.batches(BATCH_SIZE):
                trail.add(batch)
        source, target = self._trails
        for trail in self._trails:
            if not len(trail):
                raise InputError("the file is empty: it holds no structure", trail.name)
        if len(source) == len(target):
            return len(source)
        cause = f"{source.name} has {len(source):,} sentences but {target.name} has {len(target):,}"
        pair = drift_by_ids(source, target)
        if pair is not None:
            cause += f"; by their ids, the sides drift apart at {self._describe(pair)}"
        elif (pair := drift_by_lengths(source, target)) is not None:
            cause += f"; by sentence lengths, the sides drift apart near {self._describe(pair)}"
        else:
            pair = min(len(source), len(target))
            cause += "; this is the first with no partner"
        raise InputError(cause, *max(self._trails, key=len).place(pair))

    def warn_of_drift(self) -> None:
        if self._ids_differ and (pair := drift_by_ids(*self._trails)) is not None:
            log.warning(
                "the sides have different ids and are paired by position, "
                "but their ids drift apart at %s",
                self._describe(pair),
            )

    def _describe(self, pair: int) -> str:
        return describe_pair(*self._trails, pair)


def _read_ahead(batches: Iterator[Treebank]) -> Iterator[Treebank]:
    """Reads the next batch on another thread, so that both sides are read at once."""
    pool = ThreadPoolExecutor(1)
    coming = pool.submit(next, batches, None)

    def results() -> Iterator[Treebank]:
        nonlocal coming
        try:
            while (batch := coming.result()) is not None:
                coming = pool.submit(next, batches, None)
                yield batch
        finally:
            pool.shutdown(wait=False)

    return results()
