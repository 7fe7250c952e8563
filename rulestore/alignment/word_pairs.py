"""Numbers for the words of a corpus, and for the pairs of words that meet in it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.alignment.grids import Floats, Grid, Numbers, padded
from rulestore.alignment.grouping import number_keys, numbers_among, total_by
from rulestore.alignment.knowledge import LEMMA, Knowledge
from rulestore.alignment.spelling import romanize
from rulestore.structures import IntArray, Pairs, Treebank, ranked

#: A word is half way to common with this many uses, or this share of its side if that is more.
_COMMON_USES, _COMMON_SHARE = 40, 0.002


class WordIndex:
    """The lower-cased lemmas of one side. Number 0 is no word."""

    def __init__(self, side: Treebank, known: pl.Series, known_counts: pl.Series) -> None:
        lemmas, ranks = ranked(side.nodes["lemma"])
        lemmas = lemmas.str.to_lowercase()
        self.words = pl.concat([lemmas, known.drop_nulls()]).unique().sort()
        self.of_node = padded(self.numbers(lemmas)[ranks], np.int64)  # (nodes + 1,)
        #: (words,): how often each occurs, here and in the known pairs, linked or not.
        self.frequencies = np.bincount(self.of_node, minlength=len(self)) + total_by(
            self.numbers(known), known_counts, len(self)
        )

    def __len__(self) -> int:
        return len(self.words) + 1

    @cached_property
    def romanized(self) -> list[str]:
        return ["", *map(romanize, self.words)]

    @cached_property
    def rarity(self) -> Floats:
        """(nodes + 1,): near 1 for a node with a rare word, and near 0 for the commonest.

        Labels and places matter most to rare words, so they are learned mostly from those.
        """
        common = max(_COMMON_USES, _COMMON_SHARE * self.frequencies[1:].sum())
        return np.asarray(common / (common + self.frequencies), np.float32)[self.of_node]

    def numbers(self, words: pl.Series) -> IntArray:
        """0 for a null and for an unknown word."""
        return numbers_among(words, self.words)


class WordPairs:
    """The word pairs of all cells, and those known to be linked. Its arrays are (word pairs,)."""

    def __init__(
        self, pairs: Pairs, grids: Sequence[Grid], dictionary: pl.DataFrame | None, known: Knowledge
    ) -> None:
        counts = known[LEMMA]
        self.source = WordIndex(pairs.source, counts["source"], counts["count"])
        self.target = WordIndex(pairs.target, counts["target"], counts["count"])
        self._dictionary = dictionary
        # Narrow keys make a smaller hash table, which is quicker too.
        kind = np.int32 if len(self.source) * len(self.target) < 2**31 else np.int64
        source_keys = (self.source.of_node * len(self.target)).astype(kind)
        target_keys, known_keys = self.target.of_node.astype(kind), self._keys_of(counts)
        ends = np.cumsum([grid.source.size * grid.target.shape[1] for grid in grids])
        keys = np.empty(ends[-1] + len(known_keys), kind)
        keys[ends[-1] :] = known_keys
        for grid, part in zip(grids, np.split(keys, ends), strict=False):
            np.add(*grid.spread(source_keys, target_keys), out=grid.shaped(part))
        self._keys, numbers = number_keys(keys)
        del keys, part
        *cells, known_pairs = np.split(numbers, ends)
        #: The word pair of each cell, (pairs, sources, targets).
        self.cells: dict[Grid, Numbers] = {
            grid: grid.shaped(part) for grid, part in zip(grids, cells, strict=True)
        }
        self.source_word, self.target_word = (
            words.astype(np.int32) for words in np.divmod(self._keys, len(self.target))
        )
        seen = total_by(known_pairs, counts["count"].to_numpy(), len(self))
        self.known_links: Floats = seen * ((self.source_word > 0) & (self.target_word > 0))

    def __len__(self) -> int:
        return len(self._keys)

    @cached_property
    def listed(self) -> Floats:
        """Each word pair's weight in the user's dictionary, from 0 to 1."""
        if self._dictionary is None:
            return np.zeros(len(self), np.float32)
        entries = _single_words(self._dictionary)
        source = self.source.numbers(entries["source"])
        target = self.target.numbers(entries["target"])
        weights = entries["weight"].to_numpy() * ((source > 0) & (target > 0))
        return self.look_up(source, target, weights, pl.max)

    def look_up(
        self,
        source: IntArray,
        target: IntArray,
        values: npt.ArrayLike,
        combine: Callable[[str], pl.Expr],
    ) -> Floats:
        """For each word pair, the combined values that are given for its two word numbers."""
        given = pl.DataFrame({"key": source * len(self.target) + target, "value": values})
        table = given.group_by("key").agg(combine("value"))
        found = pl.Series(self._keys, dtype=pl.Int64).replace_strict(
            table["key"], table["value"], default=0, return_dtype=pl.Float32
        )
        return found.to_numpy()

    def _keys_of(self, pairs: pl.DataFrame) -> IntArray:
        sources = self.source.numbers(pairs["source"])
        return sources * len(self.target) + self.target.numbers(pairs["target"])


def _single_words(dictionary: pl.DataFrame) -> pl.DataFrame:
    """The entries, and for a phrase each of its words too, with a share of the weight."""
    entries = dictionary.select(pl.col("source", "target").str.to_lowercase(), "weight")
    words = entries.with_columns(pl.col("source", "target").str.split(" "))
    combinations = pl.col("source").list.len() * pl.col("target").list.len()
    phrases = words.filter(combinations.is_between(2, 16))
    shared = phrases.with_columns(pl.col("weight") / combinations)
    return pl.concat([entries, shared.explode("source").explode("target")])
