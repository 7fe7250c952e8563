"""What links that exist already say about lemmas and labels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from rulestore.structures import Pairs, Treebank

#: How often two texts were linked. A null stands for no partner.
COUNT_SCHEMA = pl.Schema({"source": pl.String, "target": pl.String, "count": pl.Float64})
LEMMA = "lemma"
#: The rarest rows past this number are forgotten, which keeps memory bounded.
MOST_COUNTS = 1_000_000
#: A link that a user has corrected counts as this many.
CORRECTION_WEIGHT = 10


def node_labels(side: Treebank) -> pl.DataFrame:
    """The ways in which nodes are classed, a column for each. None assumes a tag set."""
    pos, relation = pl.col("pos").fill_null(""), pl.col("relation")
    above = relation.gather(np.maximum(side.forest.parent, 0))
    return side.nodes.select(
        pos,
        relation,
        inflection=pos + " " + pl.col("features"),
        path=pl.when(pl.col("head") >= 0).then(above + " " + relation).otherwise(relation),
    )


@dataclass(frozen=True)
class Knowledge:
    """Link counts by lemma, and by each of `node_labels`."""

    counts: Mapping[str, pl.DataFrame] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.counts.get(name, pl.DataFrame(schema=COUNT_SCHEMA))

    @classmethod
    def of(cls, linked: Pairs) -> Knowledge:
        source, target = (
            node_labels(side).with_columns(side.nodes[LEMMA])
            for side in (linked.source, linked.target)
        )
        source_rows, target_rows = linked.link_rows
        lone_source = np.setdiff1d(np.arange(source.height), source_rows, assume_unique=True)
        lone_target = np.setdiff1d(np.arange(target.height), target_rows, assume_unique=True)
        weights = pl.Series("count", np.where(linked.is_corrected(), CORRECTION_WEIGHT, 1.0))
        known = cls()
        for name in source.columns:
            left, right = source[name].alias("source"), target[name].alias("target")
            parts = (
                [left[source_rows], right[target_rows], weights],
                [left[lone_source]],
                [right[lone_target]],
            )
            links = pl.concat([pl.DataFrame(part) for part in parts], how="diagonal")
            known = known.replacing(name, links.with_columns(pl.col("count").fill_null(1)))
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
