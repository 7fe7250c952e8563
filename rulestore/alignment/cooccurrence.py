"""How much more often two words share a sentence pair than chance would have it.

Counts of links feed on themselves: two common words with no translation are left over together,
get linked, and so look like each other's translation. Sharing a pair owes nothing to the links.
Each true link adds about 1 to the covariance of its two words' counts, and a chance link adds 0.
"""

import numpy as np

from rulestore.alignment.grids import Floats, flat
from rulestore.alignment.grouping import number_keys, total_by
from rulestore.alignment.posteriors import Posteriors
from rulestore.alignment.word_pairs import WordIndex, WordPairs
from rulestore.structures import Pairs, Treebank

#: A little under that of two words that occur once, and together, which is 1/2.
_UNKNOWN_CORRELATION = 0.3


class _Residuals:
    """One side's counts of each word in each pair, less what the pairs' lengths explain."""

    def __init__(self, side: Treebank, index: WordIndex, trends: Floats) -> None:
        words, size = index.of_node[:-1], len(index)
        #: (trends, words)
        self.explained = np.stack([total_by(words, row[side.sentence_of], size) for row in trends])
        _, in_pair = number_keys(side.sentence_of * size + words)
        squares = total_by(words, np.bincount(in_pair)[in_pair], size)
        self.variance = np.maximum(squares - (self.explained**2).sum(0), 0)  # (words,)
        #: Near 1 for most words, and near 0 for one that every sentence has once, as a full stop.
        self.dispersion = self.variance / np.maximum(np.bincount(words, minlength=size), 1)


class Cooccurrence:
    """Its arrays are (word pairs,). Variances and covariances are sums over the sentence pairs."""

    def __init__(self, pairs: Pairs, word_pairs: WordPairs) -> None:
        self._word_pairs = word_pairs
        trends = _length_trends(pairs)
        self._source = _Residuals(pairs.source, word_pairs.source, trends)
        self._target = _Residuals(pairs.target, word_pairs.target, trends)
        source, target = word_pairs.source_word, word_pairs.target_word
        covariance = np.zeros(len(word_pairs), np.float32)
        for cells in word_pairs.cells.values():
            np.add.at(covariance, flat(cells), np.float32(1))
        for left, right in zip(self._source.explained, self._target.explained, strict=True):
            covariance -= left.take(source) * right.take(target)
        self.covariance: Floats = np.maximum(covariance, 0) * ((source > 0) & (target > 0))
        # The trends explain all there is in a corpus of one or two pairs. This stands in for it.
        unknown = np.float32(len(trends) / len(pairs) * _UNKNOWN_CORRELATION)
        self.correlation: Floats = (self.covariance + unknown) / np.sqrt(
            (self._source.variance + 1).take(source) * (self._target.variance + 1).take(target)
        )

    def support(self, posteriors: Posteriors) -> Floats:
        """(links,): the share of the links of each one's word pair that covariance bears out."""
        pair = posteriors.word_pair
        links = total_by(pair, posteriors.probability)[pair]
        dispersion = np.minimum(
            self._source.dispersion[self._word_pairs.source_word[pair]],
            self._target.dispersion[self._word_pairs.target_word[pair]],
        )
        return np.minimum((self.covariance[pair] + 1) / (links * dispersion + 1), 1)


def _length_trends(pairs: Pairs) -> Floats:
    """(1 or 2, pairs): an orthonormal basis of the linear functions of a pair's length."""
    lengths = pairs.source.sizes + pairs.target.sizes
    trends = np.ones(len(pairs)), lengths - lengths.mean()
    return np.array([trend / np.linalg.norm(trend) for trend in trends if trend.any()], np.float32)
