"""Two sides as one stream of partners."""

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from rulestore.formats.batches import TreebankQueue
from rulestore.formats.folders import side_files
from rulestore.formats.pairing.choice import announce, choose_pairing
from rulestore.formats.pairing.keys import Matching, have_parallel_ids, match_by_keys
from rulestore.formats.pairing.marks import without_marks
from rulestore.formats.pairing.reordering import selected, set_aside
from rulestore.formats.pairing.trail import Trail
from rulestore.formats.sides import BATCH_SIZE, ReadOptions, Side
from rulestore.formats.text import read_blocks
from rulestore.runtime.errors import InputError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import is_memory_tight
from rulestore.runtime.parallel import read_ahead
from rulestore.structures import IntArray, Treebank


class PairedSides:
    """While the keys agree with position, all ways to pair are one, and the sides are streamed.

    At the first sign that they may not, the rest is set aside until both sides are known whole.
    """

    def __init__(
        self,
        source: tuple[StrPath, ReadOptions],
        target: tuple[StrPath, ReadOptions],
        *,
        skip_invalid: bool,
        shared_ids: bool,
        opener: Callable[[StrPath, ReadOptions], Side],
    ) -> None:
        sides = opener(*source), opener(*target)
        self.paired = 0
        self._target, self._skip_invalid, self._shared_ids = target, skip_invalid, shared_ids
        # Far enough ahead that one side is read while a step's worth of the other is awaited.
        ahead = 1 if is_memory_tight() else 2
        self._queues = [TreebankQueue(read_ahead(side.with_failures(), ahead)) for side in sides]
        self._trails = Trail(sides[0].name), Trail(sides[1].name)
        self._streamed_by: str | None = None
        self._kept: IntArray | None = None

    def steps(self, size: int) -> Iterator[tuple[Treebank, Treebank, IntArray]]:
        """Partners in the source's order, with their places on the source side."""
        while True:
            left, right = (queue.take(size) for queue in self._queues)
            places = np.arange(self.paired, self.paired + len(left))
            if self._kept is not None:
                if not len(left):
                    return
                places = self._kept[places]
            elif not len(left) + len(right) and self._streamed_by not in (None, "position"):
                # The keys have borne out every pair, so they need not all be held at once.
                announce(self.paired, str(self._streamed_by))
                self._kept = np.arange(self.paired)
                return
            elif len(left) == len(right) and self._are_in_step(left, right, len(left) < size):
                self._trails[0].add(left)
                self._trails[1].add(right)
            else:
                self.settle(left, right)
                continue
            self.paired += len(left)
            yield left, right, places

    def source_count(self) -> int:
        self.settle()
        return len(self._trails[0])

    def source_ids(self) -> pl.Series:
        self.settle()
        return self._trails[0]["id"]

    def settle(self, *taken: Treebank) -> IntArray:
        """Reads to the end and pairs all. Gives the source structures that have a partner."""
        if self._kept is not None:
            return self._kept
        rests = []
        for side, (queue, trail) in enumerate(zip(self._queues, self._trails, strict=True)):
            held = [batch for batch in taken[side : side + 1] if len(batch)]
            for batch in held:
                trail.add(batch)
            rests.append(chain(held, set_aside(queue.batches(BATCH_SIZE), trail)))
        matching = self._choose()
        self._kept = matching.matched
        later = self._kept[self.paired :]
        self._queues = [
            TreebankQueue(selected(rest, structures - self.paired))
            for rest, structures in zip(rests, (later, matching.partners[later]), strict=True)
        ]
        return self._kept

    def _choose(self) -> Matching:
        source, target = self._trails
        try:
            matching = choose_pairing(source, target, self._shared_ids)
        except InputError:
            # A broken sentence, such as two with no blank line between, may be the cause.
            if not self._skip_invalid and (
                error := source.first_problem() or target.first_problem()
            ):
                raise error from None
            raise
        if len(moved := matching.moved) and moved[0] < self.paired:
            raise InputError(
                f"by {matching.describe()}, this sentence has another partner than the start of "
                "the sides suggested; --shared-ids reads both sides whole before it pairs them",
                *source.place(int(moved[0])),
            )
        return matching

    def _are_in_step(self, left: Treebank, right: Treebank, is_last: bool) -> bool:
        if self._shared_ids or not len(left) or (is_last and not self.paired):
            return False
        source, target = (Trail(trail.name) for trail in self._trails)
        source.add(left)
        target.add(right)
        found = match_by_keys(source, target)
        if found is not None and len(found.moved):
            return False
        key = "position" if found is None else found.describe()
        if key != "parallel_id" and have_parallel_ids(source, target):
            return False
        if self._streamed_by is None and not self._may_meet_later(source, target, found):
            self._streamed_by = key
        # The last ids may have more words in common than their marks, and no later partners.
        return key == self._streamed_by or (is_last and found is not None)

    def _may_meet_later(self, source: Trail, target: Trail, found: Matching | None) -> bool:
        """Whether the first structures could have better partners further on."""
        if found is not None and found.marks is None:
            return False
        left, right = source["id"], target["id"]
        if not len(differing := left.filter(left != right)):
            return False
        if found is None or found.marks is None:
            if any(without_marks(left, right)):
                return True
        elif max(len(found.marks.source_marks), len(found.marks.target_marks)) > 1:
            return True
        return self._target_may_hold(differing[0])

    def _target_may_hold(self, name: str) -> bool:
        """A quick search of the text, which spares setting both sides aside in most cases."""
        path, options = self._target
        files = side_files(path)
        if len(files) > 1 or not Path(files[0]).is_file() or not set(name).isdisjoint("'\\"):
            return True
        return any(name.encode() in block for block in read_blocks(files[0], options.encoding))
