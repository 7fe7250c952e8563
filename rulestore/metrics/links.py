"""Proposed links against gold links, which may be many to many and cover only some nodes."""

from typing import NamedTuple

import polars as pl

from rulestore.metrics.matches import Matches

_SOURCE, _TARGET = ["pair", "source"], ["pair", "target"]


class LinkMatches(NamedTuple):
    """Precision counts links and recall counts source nodes. The scores are in percent."""

    right_links: int
    scored_links: int
    found_nodes: int
    gold_nodes: int

    @property
    def precision(self) -> float:
        return Matches(self.right_links, proposed=self.scored_links).precision

    @property
    def recall(self) -> float:
        return Matches(self.found_nodes, expected=self.gold_nodes).recall

    @property
    def f1(self) -> float:
        # The harmonic mean over one denominator, which rounding cannot take past 100.
        right, scored, found, gold = self
        return 200 * right * found / (right * gold + found * scored) if right else 0.0


def link_matches(proposed: pl.DataFrame, gold: pl.DataFrame) -> LinkMatches:
    """Only source nodes with a gold link count. Both frames have `pair`, `source` and `target`."""
    scored = proposed.join(gold, on=_SOURCE, how="semi")
    right = scored.join(gold, on=[*_SOURCE, "target"], how="semi")
    found, expected = (links.select(_SOURCE).n_unique() for links in (right, gold))
    return LinkMatches(right.height, scored.height, found, expected)


def strict_link_matches(
    proposed: pl.DataFrame, gold: pl.DataFrame, unlinked: pl.DataFrame | None = None
) -> LinkMatches:
    """A link counts if either node has a gold link, or is `unlinked`: a link with a null end."""
    unscored = proposed
    for judged in [gold] if unlinked is None else [gold, unlinked]:
        unscored = unscored.join(judged, on=_SOURCE, how="anti").join(judged, _TARGET, how="anti")
    return link_matches(proposed, gold)._replace(scored_links=proposed.height - unscored.height)
