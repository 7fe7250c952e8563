"""What links that exist already say about lemmas and labels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.alignment.grouping import number_keys
from rulestore.structures import IntArray, Pairs, Treebank, ranked

#: How often two texts were linked. A null stands for no partner.
COUNT_SCHEMA = pl.Schema({"source": pl.String, "target": pl.String, "count": pl.Float64})
LEMMA = "lemma"
#: The rarest rows past this number are forgotten, which keeps memory bounded.
MOST_COUNTS = 1_000_000
#: A link that a user has corrected counts as this many.
CORRECTION_WEIGHT = 10


class Labels(NamedTuple):
    """A text for each node of a side, as its place among the `names`."""

    names: pl.Series
    of_node: IntArray

    @classmethod
    def of(cls, texts: pl.Series) -> Labels:
        """The names are distinct and in order."""
        return cls(*ranked(texts.fill_null("")))

    def followed_by(self, other: Labels) -> Labels:
        """Each node's two texts as one. Only the distinct pairs are spelled out."""
        keys, numbers = number_keys(self.of_node * len(other.names) + other.of_node)
        first, second = np.divmod(keys, len(other.names))
        joined = Labels.of(self.names.gather(first) + other.names.gather(second))
        return Labels(joined.names, joined.of_node.take(numbers))


def node_labels(side: Treebank) -> dict[str, Labels]:
    """The ways in which nodes are classed. None assumes a tag set."""
    pos, relation, features = (Labels.of(side.nodes[n]) for n in ("pos", "relation", "features"))
    above = Labels(
        pl.concat([pl.Series([""]), relation.names + " "]),
        np.append(relation.of_node + 1, 0)[side.forest.parent],
    )
    return {
        "pos": pos,
        "relation": relation,
        "inflection": Labels(pos.names + " ", pos.of_node).followed_by(features),
        "path": above.followed_by(relation),
    }


@dataclass(frozen=True)
class Knowledge:
    """Link counts by lemma, and by each of `node_labels`."""

    counts: Mapping[str, pl.DataFrame] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.counts.get(name, pl.DataFrame(schema=COUNT_SCHEMA))

    @classmethod
    def of(cls, linked: Pairs) -> Knowledge:
        sides = linked.source, linked.target
        source, target = (
            node_labels(side) | {LEMMA: Labels.of(side.nodes[LEMMA])} for side in sides
        )
        source_rows, target_rows = linked.link_rows
        lone_source, lone_target = (
            np.delete(np.arange(side.nodes.height), rows)
            for side, rows in zip(sides, linked.link_rows, strict=True)
        )
        weights = pl.Series("count", np.where(linked.is_corrected(), CORRECTION_WEIGHT, 1.0))
        known = cls()
        for name in source:
            left, right = source[name].of_node, target[name].of_node
            parts = (
                {"source": left[source_rows], "target": right[target_rows], "count": weights},
                {"source": left[lone_source]},
                {"target": right[lone_target]},
            )
            links = pl.concat([pl.DataFrame(part) for part in parts], how="diagonal")
            counts = links.group_by("source", "target").agg(pl.col("count").fill_null(1).sum())
            named = counts.with_columns(
                source=source[name].names.gather(counts["source"]),
                target=target[name].names.gather(counts["target"]),
            )
            known = known.replacing(name, named)
        return known

    def replacing(self, name: str, counts: pl.DataFrame) -> Knowledge:
        """With other counts under one name. Lemmas are counted in lower case."""
        counts = counts.select(COUNT_SCHEMA.names()).cast(COUNT_SCHEMA)
        if name == LEMMA:
            counts = counts.with_columns(pl.col("source", "target").str.to_lowercase())
        summed = counts.group_by("source", "target").sum()
        kept = summed.sort(-pl.col("count"), "source", "target").head(MOST_COUNTS)
        return Knowledge({**self.counts, name: kept})

    def __add__(self, other: Knowledge) -> Knowledge:
        known = self
        for name, counts in other.counts.items():
            known = known.replacing(name, pl.concat([self[name], counts]))
        return known
