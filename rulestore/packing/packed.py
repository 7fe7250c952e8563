"""Packed rules: a batch of them in columns, and one of them as an object."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from rulestore.formats.packed_text import PackedSide
from rulestore.packing.roots import (
    ExactArray,
    Roots,
    count_rules,
    flag_rows,
    name_target_variables,
    with_own_variables,
)
from rulestore.structures import (
    BoolArray,
    IntArray,
    Pairs,
    Provenance,
    Treebank,
    ranges,
    take_groups,
)
from rulestore.structures.treebank import concat_groups

SideName = Literal["source", "target"]
SIDES: tuple[SideName, SideName] = ("source", "target")

ROOT_SCHEMA = pl.Schema(
    # The count is decimal text, since no integer column is wide enough.
    {"pair": pl.Int32, "source": pl.Int32, "target": pl.Int32, "rule_count": pl.String}
)


class Root(NamedTuple):
    source: int
    target: int
    rule_count: int


@dataclass(frozen=True)
class PackedRule:
    id: int
    source: PackedSide
    target: PackedSide
    links: Sequence[tuple[int, int]]
    roots: Sequence[Root]
    #: Whether the dep statements differ from those that the rule roots give.
    edited: bool = False
    provenance: Provenance = Provenance()  # noqa: RUF009  A tuple, so it is safe to share.

    @property
    def sides(self) -> tuple[PackedSide, PackedSide]:
        return self.source, self.target

    @property
    def rule_count(self) -> int:
        return sum(root.rule_count for root in self.roots)


@dataclass(frozen=True, eq=False)
class PackedRules:
    pairs: Pairs
    ids: IntArray
    #: Sorted by pair, source node and target node.
    roots: pl.DataFrame
    edited: BoolArray
    # One value for each node row.
    target_variables: IntArray
    source_optional: BoolArray
    target_optional: BoolArray

    @classmethod
    def of(cls, pairs: Pairs, roots: Roots) -> PackedRules:
        source, target = pairs.source, pairs.target
        frame = pl.DataFrame(
            [
                source.sentence_of[roots.source],
                source.node_numbers[roots.source],
                target.node_numbers[roots.target],
                decimal_text(count_rules(pairs, roots)),
            ],
            ROOT_SCHEMA,
            orient="col",
        )
        return cls(
            pairs,
            np.arange(len(pairs)),
            frame.sort("pair", "source", "target"),
            np.zeros(len(pairs), dtype=bool),
            name_target_variables(pairs, roots),
            flag_rows(source, roots.source) & (source.forest.parent >= 0),
            flag_rows(target, roots.target) & (target.forest.parent >= 0),
        )

    def __len__(self) -> int:
        return len(self.pairs)

    @cached_property
    def root_rows(self) -> tuple[IntArray, IntArray]:
        """Each root's row in the source nodes and in the target nodes."""
        pair = self.roots["pair"].to_numpy()
        return (
            self.pairs.source.starts[pair] + self.roots["source"].to_numpy(),
            self.pairs.target.starts[pair] + self.roots["target"].to_numpy(),
        )

    def rule_counts(self) -> ExactArray:
        """The number of rules in each pair."""
        totals = np.zeros(len(self), dtype=object)
        small = self.roots["rule_count"].cast(pl.Int64, strict=False)
        counts = small.fill_null(0).to_numpy().astype(object)
        for row in small.is_null().arg_true():
            counts[row] = int(self.roots["rule_count"][row])
        np.add.at(totals, self.roots["pair"].to_numpy(), counts)
        return totals

    def take(self, numbers: IntArray) -> PackedRules:
        """The pairs at the given places in the batch."""
        source, target = (
            ranges(side.starts[numbers], side.sizes[numbers])
            for side in (self.pairs.source, self.pairs.target)
        )
        return PackedRules(
            self.pairs.take(numbers),
            self.ids[numbers],
            take_groups(self.roots, "pair", numbers),
            self.edited[numbers],
            self.target_variables[target],
            self.source_optional[source],
            self.target_optional[target],
        )

    @classmethod
    def concat(cls, parts: Sequence[PackedRules]) -> PackedRules:
        def joined(name: str) -> Any:
            return np.concatenate([getattr(part, name) for part in parts])

        return cls(
            Pairs.concat([part.pairs for part in parts]),
            joined("ids"),
            concat_groups([part.roots for part in parts], "pair", map(len, parts)),
            *map(joined, ("edited", "target_variables", "source_optional", "target_optional")),
        )

    def swapped(self) -> PackedRules:
        """The same rules, from target to source."""
        source, target = self.pairs.source, self.pairs.target
        shared = self.target_variables < source.sizes[target.sentence_of]
        variables = np.full(source.nodes.height, -1, dtype=np.int64)
        rows = source.starts[target.sentence_of[shared]] + self.target_variables[shared]
        variables[rows] = target.node_numbers[shared]
        pairs = self.pairs.swapped()
        roots = self.roots.with_columns(source="target", target="source")
        return PackedRules(
            pairs,
            self.ids,
            roots.sort("pair", "source", "target"),
            self.edited,
            with_own_variables(pairs, variables),
            self.target_optional,
            self.source_optional,
        )

    def __iter__(self) -> Iterator[PackedRule]:
        provenance = self.pairs.provenance()
        bounds = np.searchsorted(self.roots["pair"].to_numpy(), np.arange(len(self) + 1))

        def of_pair(values: IntArray | BoolArray, treebank: Treebank, number: int) -> list[Any]:
            start = treebank.starts[number]
            return values[start : start + treebank.sizes[number]].tolist()

        for number, (source, target, links) in enumerate(self.pairs):
            roots = self.roots.slice(bounds[number], bounds[number + 1] - bounds[number]).rows()
            yield PackedRule(
                int(self.ids[number]),
                PackedSide(
                    source,
                    range(len(source.nodes)),
                    of_pair(self.source_optional, self.pairs.source, number),
                ),
                PackedSide(
                    target,
                    of_pair(self.target_variables, self.pairs.target, number),
                    of_pair(self.target_optional, self.pairs.target, number),
                ),
                links,
                [Root(row[1], row[2], int(row[3])) for row in roots],
                bool(self.edited[number]),
                provenance[number],
            )


def decimal_text(counts: ExactArray) -> pl.Series:
    try:
        return pl.Series(counts.astype(np.int64)).cast(pl.String)
    except OverflowError:
        return pl.Series([str(count) for count in counts], dtype=pl.String)
