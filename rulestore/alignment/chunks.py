"""The pairs that are aligned together. Where memory is tight, they wait compressed."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from rulestore.formats.spool import Spool
from rulestore.runtime.memory import is_memory_tight
from rulestore.structures import LINK_SCHEMA, Pairs, Treebank

#: All that any aligner looks at, beside the heads.
_LABELS = ["lemma", "pos", "relation", "features"]


class Chunk:
    def __init__(self) -> None:
        self._bare: list[Pairs] = []
        self._parts: list[Pairs] = []
        self._spool = Spool(in_memory=1) if is_memory_tight() else None

    def add(self, part: Pairs) -> None:
        if self._spool is None:
            self._parts.append(part)
            self._bare.append(part)
            return
        sides = part.source, part.target
        frames = (frame for side in sides for frame in (side.sentences, side.nodes, side.edges))
        self._spool.put(*frames, part.corrections)
        self._bare.append(replace(part, source=_bare(part.source), target=_bare(part.target)))

    def bare(self) -> Pairs:
        """The pairs as one batch, perhaps without texts and forms. It is given once."""
        parts, self._bare = self._bare, []
        return Pairs.concat(parts)

    def parts(self) -> Iterator[Pairs]:
        """The parts as they were added, but for their links. They are given once."""
        while self._parts:
            yield self._parts.pop(0)
        for (frames,) in self._spool.buckets() if self._spool else ():
            sides = Treebank(*frames[:3]), Treebank(*frames[3:6])
            yield Pairs(*sides, LINK_SCHEMA.to_frame(), frames[6])


def _bare(side: Treebank) -> Treebank:
    # The round trip copies the text, which would otherwise keep all the input in memory.
    nodes = pl.DataFrame(side.nodes.select("head", *_LABELS).to_arrow())
    return Treebank(side.sentences.select("size"), nodes, side.edges.clear())
