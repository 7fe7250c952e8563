"""What two lemmas say about a link between their nodes.

The evidence is a ratio: how much likelier the two words are to be linked than chance would have
it. Counts of the two lemmas back off to the counts of other words with their long stems, those to
short stems, and those to spelling and the dictionary. A link never counts as evidence for itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.alignment.cooccurrence import Cooccurrence
from rulestore.alignment.grids import Floats, Grid, Numbers, at_least, flat, gather
from rulestore.alignment.grouping import number_keys, total_by
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.spelling import EXPECTED_RATIOS, similarity_classes
from rulestore.alignment.word_pairs import WordIndex, WordPairs
from rulestore.runtime.parallel import Threads
from rulestore.structures import IntArray

#: The lengths of the two stems, in Latin letters.
_STEM_LETTERS = 3, 5
#: How many links' worth of trust each level puts in the level below it.
_LEMMA_PRIOR, _STEM_PRIOR, _SPELLING_PRIOR = 4.0, 12.0, 10.0
#: Counts feed on themselves from round to round, so they are not taken at face value.
_TRUST_IN_COUNTS = 0.4
_MOST_DISCOUNT = 1.3
_DICTIONARY_RATIO = 100.0
_DICTIONARY_COUNT = 2.0


def _discounted(counts: Floats) -> Floats:
    """Less the part that is put down to chance: most of a small count, little of a large one."""
    return counts * counts / (counts + _MOST_DISCOUNT)


class _Scales(NamedTuple):
    """One side's factors in `ratio = discounted count * counted + lower ratio * backed_off`."""

    counted: Floats  # (nodes + 1,) or (stems,)
    backed_off: Floats

    @classmethod
    def of(cls, links: Floats, chance_share: Floats, prior: float, total: float) -> _Scales:
        # Square roots, since the two sides multiply to the geometric mean of the two directions.
        counted = np.sqrt(total / ((links + 1) * (links + prior)))
        backed_off = np.sqrt((prior + chance_share * links) / (links + prior))
        return cls(counted.astype(np.float32), backed_off.astype(np.float32))


def _margin(words: Numbers, counts: Floats, size: int) -> tuple[Floats, Floats]:
    """Each word's number of links, and the share of them that is put down to chance."""
    links = total_by(words, counts, size)
    by_chance = total_by(words, counts - _discounted(counts), size)
    return links, (by_chance / np.maximum(links, 1e-6)).astype(np.float32)


class _StemPairs:
    """A level of back-off: the word pairs, grouped by the stems of their two words."""

    def __init__(self, word_pairs: WordPairs, letters: int) -> None:
        source, target = _stems(word_pairs.source, letters), _stems(word_pairs.target, letters)
        self._sizes = source.max() + 1, target.max() + 1
        keys = (source * self._sizes[1])[word_pairs.source_word] + target[word_pairs.target_word]
        distinct, self._of_word_pair = number_keys(keys)
        #: Twice (stem pairs,).
        self._stems = [stems.astype(np.int32) for stems in np.divmod(distinct, self._sizes[1])]

    def ratios(self, word_counts: Floats, seen: IntArray, total: float, lower: Floats) -> Floats:
        """(word pairs,), each from the counts of the others with its stems."""
        counts = total_by(self._of_word_pair[seen], word_counts[seen], len(self._stems[0]))
        linked = np.flatnonzero(counts > 0)
        counted = backed_off = np.ones(len(counts), np.float32)
        for stems, size in zip(self._stems, self._sizes, strict=True):
            links, chance_share = _margin(stems[linked], counts[linked], size)
            scales = _Scales.of(np.maximum(links - 1, 0), chance_share, _STEM_PRIOR, total)
            counted = counted * scales.counted.take(stems)
            backed_off = backed_off * scales.backed_off.take(stems)
        others = at_least(counts.take(self._of_word_pair) - word_counts, 0)
        ratios = _discounted(others) * counted.take(self._of_word_pair)
        return ratios + lower * backed_off.take(self._of_word_pair)


class WordEvidence:
    def __init__(self, word_pairs: WordPairs, cooccurrence: Cooccurrence) -> None:
        self._word_pairs = word_pairs
        source, target = word_pairs.source.romanized, word_pairs.target.romanized
        with Threads(1) as helper:
            stems = [helper.submit(_StemPairs, word_pairs, letters) for letters in _STEM_LETTERS]
            self._similarity = similarity_classes(
                source, target, word_pairs.source_word, word_pairs.target_word
            )
            self._chance = np.zeros(len(EXPECTED_RATIOS))  # (similarity classes,)
            for grid, cells in word_pairs.cells.items():
                shares = grid.even_shares * grid.mask()
                self._chance += np.bincount(
                    self._similarity.take(flat(cells)), flat(shares), len(EXPECTED_RATIOS)
                )
            self._stems = [each.result() for each in stems]
        #: (word pairs,): the counts that do not come from this corpus.
        self._given = word_pairs.known_links + _DICTIONARY_COUNT * word_pairs.listed
        # Until there are links, words that keep sharing a pair are taken to have some.
        shared = np.maximum(cooccurrence.covariance - 1, 0) * cooccurrence.correlation**2
        self._estimate(self._given + shared, Posteriors.empty())

    def learn(self, posteriors: Posteriors) -> None:
        links = total_by(posteriors.word_pair, posteriors.probability, len(self._word_pairs))
        self._estimate(self._given + links, posteriors)

    def _estimate(self, counts: Floats, posteriors: Posteriors) -> None:
        word_pairs, self._counts = self._word_pairs, counts
        # Few word pairs have any count, so sums run over those alone.
        seen = np.flatnonzero(counts > 0)
        total = float(self._counts[seen].sum(dtype=np.float64)) + 1
        self._lower = self._spelling_ratios(posteriors)
        for stems in self._stems:
            self._lower = stems.ratios(counts, seen, total, self._lower)
        self._scales = []
        for index, words, rows in (
            (word_pairs.source, word_pairs.source_word, posteriors.source),
            (word_pairs.target, word_pairs.target_word, posteriors.target),
        ):
            links, chance_share = _margin(words[seen], self._counts[seen], len(index))
            own = total_by(rows, posteriors.probability, len(index.of_node))
            others = np.maximum(links[index.of_node] - own, 0)
            scales = _Scales.of(others, chance_share[index.of_node], _LEMMA_PRIOR, total)
            self._scales.append(scales)

    def ratios(self, grid: Grid, previous: Floats) -> Floats:
        """(pairs, sources, targets). `previous` holds the cells' own parts of the counts."""
        cells = self._word_pairs.cells[grid].astype(np.intp)
        source, target = self._scales
        counts = _discounted(at_least(gather(self._counts, cells) - previous, 0))
        counts *= np.multiply(*grid.spread(source.counted, target.counted))
        lower = gather(self._lower, cells)
        lower *= np.multiply(*grid.spread(source.backed_off, target.backed_off))
        return _TRUST_IN_COUNTS * counts + lower

    def _spelling_ratios(self, posteriors: Posteriors) -> Floats:
        linked = np.bincount(
            self._similarity[posteriors.word_pair], posteriors.probability, len(EXPECTED_RATIOS)
        )
        by_chance = self._chance * linked.sum() / self._chance.sum()
        ratios = (linked + _SPELLING_PRIOR) / (by_chance + _SPELLING_PRIOR / EXPECTED_RATIOS)
        spelled = ratios.astype(np.float32).take(self._similarity)
        return np.maximum(spelled, _DICTIONARY_RATIO * self._word_pairs.listed)


def _stems(index: WordIndex, letters: int) -> IntArray:
    """(words,). An ideograph has a meaning of its own, which its sound does not tell."""
    ideographs = pl.concat([pl.Series([""]), index.words]).str.extract(r"^(\p{Ideographic})")
    stems = ideographs.fill_null(pl.Series(index.romanized).str.head(letters))
    return stems.rank("dense").to_numpy().astype(np.int64)
