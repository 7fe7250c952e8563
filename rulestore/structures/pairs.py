"""Two treebanks in step, with the links between their nodes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rulestore.structures.forest import IntArray
from rulestore.structures.structure import Structure
from rulestore.structures.treebank import Treebank, concat_groups, take_groups

_ENDS = {"pair": pl.Int32, "source": pl.Int32, "target": pl.Int32}
#: Only a link that the aligner found has a confidence.
LINK_SCHEMA = pl.Schema({**_ENDS, "confidence": pl.Float32})
#: A link that a user added, or else removed.
CORRECTION_SCHEMA = pl.Schema({**_ENDS, "added": pl.Boolean})

LinkedPair = tuple[Structure, Structure, Sequence[tuple[int, int]]]


class Provenance(NamedTuple):
    """Where the links of one pair came from. A link that neither part names was given."""

    confidences: Mapping[tuple[int, int], float] = {}
    #: Whether a user added the link, or else removed it.
    corrections: Mapping[tuple[int, int], bool] = {}


@dataclass(frozen=True, eq=False)
class Pairs:
    source: Treebank
    target: Treebank
    #: One to one, sorted by pair and source node. Nodes count within their sentence.
    links: pl.DataFrame
    #: Sorted by pair.
    corrections: pl.DataFrame = field(default_factory=CORRECTION_SCHEMA.to_frame)

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def link_rows(self) -> tuple[IntArray, IntArray]:
        """Each link's row in `source.nodes` and in `target.nodes`."""
        pair = self.links["pair"].to_numpy()
        return (
            self.source.starts[pair] + self.links["source"].to_numpy(),
            self.target.starts[pair] + self.links["target"].to_numpy(),
        )

    def is_corrected(self) -> pl.Series:
        """For each link, whether a user added it."""
        marked = self.links.join(self.corrections, list(_ENDS), "left", maintain_order="left")
        return marked["added"].fill_null(False)

    def provenance(self) -> list[Provenance]:
        """That of each pair."""
        listed = [Provenance()] * len(self)
        found: dict[int, tuple[dict[tuple[int, int], Any], ...]] = {}
        for part, rows in enumerate([self.links.drop_nulls("confidence"), self.corrections]):
            for pair, source, target, value in rows.iter_rows():
                found.setdefault(pair, ({}, {}))[part][source, target] = value
        for pair, parts in found.items():
            listed[pair] = Provenance(*parts)
        return listed

    def with_links(
        self, links: Iterable[Iterable[tuple[int, int]]], provenance: Sequence[Provenance] = ()
    ) -> Pairs:
        """The same structures, with these links for each pair."""
        rows = [
            (pair, *link, provenance[pair].confidences.get(link) if provenance else None)
            for pair, own in enumerate(links)
            for link in sorted(own)
        ]
        corrections = [
            (pair, *link, added)
            for pair, own in enumerate(provenance)
            for link, added in sorted(own.corrections.items())
        ]
        return replace(
            self,
            links=pl.DataFrame(rows, LINK_SCHEMA, orient="row"),
            corrections=pl.DataFrame(corrections, CORRECTION_SCHEMA, orient="row"),
        )

    def swapped(self) -> Pairs:
        def turned(rows: pl.DataFrame) -> pl.DataFrame:
            return rows.with_columns(source="target", target="source").sort(*_ENDS)

        return Pairs(self.target, self.source, turned(self.links), turned(self.corrections))

    def take(self, pairs: IntArray) -> Pairs:
        return Pairs(
            self.source.take(pairs),
            self.target.take(pairs),
            take_groups(self.links, "pair", pairs),
            take_groups(self.corrections, "pair", pairs),
        )

    def batches(self, size: int) -> Iterator[Pairs]:
        for start in range(0, len(self), size):
            yield self.take(np.arange(start, min(start + size, len(self))))

    @classmethod
    def concat(cls, parts: Sequence[Pairs]) -> Pairs:
        if len(parts) < 2:
            return parts[0] if parts else cls.from_structures([])
        return cls(
            Treebank.concat([part.source for part in parts]),
            Treebank.concat([part.target for part in parts]),
            concat_groups([part.links for part in parts], "pair", map(len, parts)),
            concat_groups([part.corrections for part in parts], "pair", map(len, parts)),
        )

    @classmethod
    def from_structures(
        cls, pairs: Iterable[LinkedPair], provenance: Sequence[Provenance] = ()
    ) -> Pairs:
        listed = list(pairs)
        source = Treebank.from_structures(each[0] for each in listed)
        target = Treebank.from_structures(each[1] for each in listed)
        unlinked = cls(source, target, LINK_SCHEMA.to_frame())
        return unlinked.with_links((each[2] for each in listed), provenance)

    def write(self, folder: Path) -> None:
        """As Parquet files in a new folder, for another process to `read`."""
        folder.mkdir()
        self.links.write_parquet(folder / "links")
        self.corrections.write_parquet(folder / "corrections")
        for name, side in (("source", self.source), ("target", self.target)):
            for part in fields(Treebank):
                getattr(side, part.name).write_parquet(folder / f"{name}-{part.name}")

    @classmethod
    def read(cls, folder: Path) -> Pairs:
        def frame(name: str) -> pl.DataFrame:
            return pl.read_parquet(folder / name, glob=False)

        source, target = (
            Treebank(*(frame(f"{name}-{part.name}") for part in fields(Treebank)))
            for name in ("source", "target")
        )
        return cls(source, target, frame("links"), frame("corrections"))

    def __iter__(self) -> Iterator[LinkedPair]:
        links: list[list[tuple[int, int]]] = [[] for _ in range(len(self))]
        for pair, source, target in self.links.select(*_ENDS).iter_rows():
            links[pair].append((source, target))
        return zip(self.source, self.target, links, strict=True)
