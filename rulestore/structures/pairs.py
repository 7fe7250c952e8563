"""Two treebanks in step, with the links between their nodes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from rulestore.structures.forest import IntArray
from rulestore.structures.structure import Structure
from rulestore.structures.treebank import Treebank, concat_groups, take_groups

LINK_SCHEMA = pl.Schema({"pair": pl.Int32, "source": pl.Int32, "target": pl.Int32})

LinkedPair = tuple[Structure, Structure, Sequence[tuple[int, int]]]


@dataclass(frozen=True, eq=False)
class Pairs:
    source: Treebank
    target: Treebank
    #: One to one, sorted by pair and source node. Nodes count within their sentence.
    links: pl.DataFrame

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

    def take(self, pairs: IntArray) -> Pairs:
        links = take_groups(self.links, "pair", pairs)
        return Pairs(self.source.take(pairs), self.target.take(pairs), links)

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
        )

    @classmethod
    def from_structures(cls, pairs: Iterable[LinkedPair]) -> Pairs:
        listed = list(pairs)
        links = [(number, *link) for number, pair in enumerate(listed) for link in sorted(pair[2])]
        return cls(
            Treebank.from_structures(pair[0] for pair in listed),
            Treebank.from_structures(pair[1] for pair in listed),
            pl.DataFrame(links, LINK_SCHEMA, orient="row"),
        )

    def write(self, folder: Path) -> None:
        """As Parquet files in a new folder, for another process to `read`."""
        folder.mkdir()
        self.links.write_parquet(folder / "links")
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
        return cls(source, target, frame("links"))

    def __iter__(self) -> Iterator[LinkedPair]:
        links: list[list[tuple[int, int]]] = [[] for _ in range(len(self))]
        for pair, source, target in self.links.iter_rows():
            links[pair].append((source, target))
        return zip(self.source, self.target, links, strict=True)
