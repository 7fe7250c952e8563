"""What the parts of speech, relations and features of two nodes say about a link."""

from functools import cache

import numpy as np
import polars as pl

from rulestore.alignment.grids import Features, Floats, Grid, gather, padded
from rulestore.alignment.grouping import numbers_among, total_by
from rulestore.alignment.knowledge import Knowledge, Labels, node_labels
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.word_pairs import WordPairs
from rulestore.structures import IntArray, Pairs

#: Rarer labels share number 0, so that a table of label pairs stays small: its places fit 16 bits.
_MOST_LABELS = 255
_PRIOR_LINKS = 3.0
#: Until links say otherwise, labels with the same name are taken to go together.
_SAME_NAME_RATIO = 3.0


class LabelTable:
    """The association between the labels of two sides, in one way of classing nodes."""

    def __init__(self, source: Labels, target: Labels, known: pl.DataFrame) -> None:
        (source_names, rows), (target_names, columns) = _numbered(source), _numbered(target)
        self._shape = len(source_names) + 1, len(target_names) + 1
        #: Twice (nodes + 1,). The sum for two nodes is the place of their labels in a table.
        self._offsets = offsets = padded(rows * self._shape[1], np.uint16)
        self._columns = columns = padded(columns, np.uint16)
        self._in_grid = cache(lambda grid: grid.spread(offsets, columns))
        self._prior = np.ones(self._shape, np.float32)  # (source labels, target labels)
        known = known.drop_nulls()
        self._known = self._count(
            numbers_among(known["source"], source_names) * self._shape[1]
            + numbers_among(known["target"], target_names),
            known["count"].to_numpy(),
        )
        namesakes = numbers_among(source_names, target_names)
        self._prior[1 + np.flatnonzero(namesakes), namesakes[namesakes > 0]] = _SAME_NAME_RATIO
        self._estimate(self._known)

    def learn(self, source_rows: IntArray, target_rows: IntArray, weights: Floats) -> None:
        counts = self._count(self._offsets[source_rows] + self._columns[target_rows], weights)
        self._estimate(self._known + counts)

    def log_ratios(self, grid: Grid) -> Floats:
        return gather(self._log_ratios, np.add(*self._in_grid(grid)))

    def _count(self, places: IntArray, weights: Floats) -> Floats:
        return total_by(places, weights, self._prior.size).reshape(self._shape)

    def _estimate(self, counts: Floats) -> None:
        by_chance = np.outer(counts.sum(1), counts.sum(0)) / max(counts.sum(), 1)
        # The discount stands in for leaving each link out of its own evidence.
        others = counts - counts / (counts + 1)
        ratios = (others + _PRIOR_LINKS) / (by_chance + _PRIOR_LINKS / self._prior)
        self._log_ratios: Floats = np.log(ratios).astype(np.float32).ravel()


class LabelEvidence:
    def __init__(self, pairs: Pairs, known: Knowledge) -> None:
        source, target = node_labels(pairs.source), node_labels(pairs.target)
        self._tables = {
            name: LabelTable(source[name], target[name], known[name]) for name in source
        }

    def learn(self, posteriors: Posteriors, word_pairs: WordPairs) -> None:
        source, target, _, probability = posteriors
        rarity = np.maximum(word_pairs.source.rarity[source], word_pairs.target.rarity[target])
        for table in self._tables.values():
            table.learn(source, target, rarity * probability)

    def features(self, grid: Grid) -> Features:
        for name, table in self._tables.items():
            yield name, table.log_ratios(grid)


def _numbered(labels: Labels) -> tuple[pl.Series, IntArray]:
    """The commonest labels, and each node's number among them."""
    names, ranks = labels
    commonest = names.gather(np.argsort(-np.bincount(ranks), kind="stable")[:_MOST_LABELS])
    return commonest, numbers_among(names, commonest)[ranks]
