"""Proposed links against gold links, which may be many to many and cover only some nodes."""

from __future__ import annotations

import polars as pl

from rulestore.metrics.matches import Matches


def link_matches(proposed: pl.DataFrame, gold: pl.DataFrame) -> Matches:
    """Only source nodes with a gold link count. Both frames have `pair`, `source` and `target`."""
    node = ["pair", "source"]
    scored = proposed.join(gold, on=node, how="semi")
    right = scored.join(gold, on=[*node, "target"], how="semi")
    return Matches(right.height, scored.height, gold.select(node).n_unique())
