"""What the parts of speech, relations and features of two nodes say about a link."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rulestore.alignment.grids import Floats, Grid, padded
from rulestore.alignment.knowledge import Knowledge, node_labels
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.word_pairs import WordPairs, total_by
from rulestore.runtime.parallel import in_parallel
from rulestore.structures import IntArray, Pairs

#: Rarer labels share number 0, so that a table of label pairs stays small: its places fit 16 bits.
_MOST_LABELS = 255
_PRIOR_LINKS = 3.0
#: Until links say otherwise, labels with the same name are taken to go together.
_SAME_NAME_RATIO = 3.0


class LabelTable:
    """The association between the labels of two sides, in one way of classing nodes."""

    def __init__(self, source: pl.Series, target: pl.Series, known: pl.DataFrame) -> None:
        source_names, target_names = _commonest(source), _commonest(target)
        self._shape = len(source_names) + 1, len(target_names) + 1
        #: Twice (nodes + 1,). The sum for two nodes is the place of their labels in a table.
        self._offsets = padded(_numbers(source, source_names) * self._shape[1], np.uint16)
        self._columns = padded(_numbers(target, target_names), np.uint16)
        self._prior = np.ones(self._shape, np.float32)  # (source labels, target labels)
        known = known.drop_nulls()
        self._known = self._count(
            _numbers(known["source"], source_names) * self._shape[1]
            + _numbers(known["target"], target_names),
            known["count"].to_numpy(),
        )
        namesakes = _numbers(source_names, target_names)
        self._prior[1 + np.flatnonzero(namesakes), namesakes[namesakes > 0]] = _SAME_NAME_RATIO
        self._estimate(self._known)

    def learn(self, source_rows: IntArray, target_rows: IntArray, weights: Floats) -> None:
        counts = self._count(self._offsets[source_rows] + self._columns[target_rows], weights)
        self._estimate(self._known + counts)

    def log_ratios(self, grid: Grid) -> Floats:
        return self._log_ratios.take(np.add(*grid.spread(self._offsets, self._columns)))

    def _count(self, places: IntArray, weights: Floats) -> Floats:
        return total_by(places, weights, self._prior.size).reshape(self._shape)

    def _estimate(self, counts: Floats) -> None:
        by_chance = np.outer(counts.sum(1), counts.sum(0)) / max(counts.sum(), 1)
        # The discount stands in for leaving each link out of its own evidence.
        others = counts - counts / (counts + 1)
        ratios = (others + _PRIOR_LINKS) / (by_chance + _PRIOR_LINKS / self._prior)
        self._log_ratios: Floats = np.log(ratios).astype(np.float32).ravel()


class LabelEvidence:
    def __init__(self, pairs: Pairs, word_pairs: WordPairs, known: Knowledge) -> None:
        source, target = in_parallel(node_labels, (pairs.source, pairs.target))
        tables = in_parallel(
            lambda name: LabelTable(source[name], target[name], known[name]), source.columns
        )
        self._tables = dict(zip(source.columns, tables, strict=True))
        self._source, self._target = word_pairs.source, word_pairs.target

    def learn(self, posteriors: Posteriors) -> None:
        source, target, _, probability = posteriors
        weights = np.maximum(self._source.rarity[source], self._target.rarity[target]) * probability
        for table in self._tables.values():
            table.learn(source, target, weights)

    def features(self, grid: Grid) -> Iterator[tuple[str, Floats]]:
        for name, table in self._tables.items():
            yield name, table.log_ratios(grid)


def _commonest(labels: pl.Series) -> pl.Series:
    counts = labels.alias("label").value_counts().sort(-pl.col("count").cast(pl.Int64), "label")
    return counts["label"].head(_MOST_LABELS)


def _numbers(labels: pl.Series, names: pl.Series) -> IntArray:
    places = np.arange(1, len(names) + 1)
    return labels.replace_strict(names, places, default=0, return_dtype=pl.Int64).to_numpy()
