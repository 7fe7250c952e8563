"""Chooses among links that share a node."""

import numpy as np
import polars as pl

from rulestore.structures import LINK_SCHEMA, Treebank


def one_to_one(links: pl.DataFrame, source: Treebank, target: Treebank) -> pl.DataFrame:
    """Best first, keeps each row whose two nodes are both still free, and one row of a `link`."""
    pair = links["pair"].to_numpy()
    left = source.starts[pair] + links["source"].to_numpy()
    right = target.starts[pair] + links["target"].to_numpy()
    keep = (np.bincount(left)[left] == 1) & (np.bincount(right)[right] == 1)
    if not keep.all():
        depth = source.forest.depth[left] + target.forest.depth[right]
        rivals = (
            links.with_row_index()
            .with_columns(left=left, right=right, depth=depth)
            .filter(pl.Series(~keep))
            .sort("possible", -pl.col("probability"), "unlike", "depth", "left", "right")
        )
        taken_left, taken_right, placed = set(), set(), set()
        for row, one, other, own in rivals.select("index", "left", "right", "link").iter_rows():
            if not (one in taken_left or other in taken_right or own in placed):
                taken_left.add(one)
                taken_right.add(other)
                placed.add(own)
                keep[row] = True
    kept = np.flatnonzero(keep)
    ordered = kept[np.argsort(left[kept], kind="stable")]
    return links.select("pair", "source", "target", confidence=None).cast(LINK_SCHEMA)[ordered]
