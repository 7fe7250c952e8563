"""Whether a node has a counterpart at all: the aligner's NULL model."""

from __future__ import annotations

import numpy as np

from rulestore.alignment.grids import Array, Floats, padded
from rulestore.alignment.grouping import number_keys, total_by
from rulestore.alignment.knowledge import Labels
from rulestore.alignment.word_pairs import WordIndex, WordPairs
from rulestore.structures import IntArray, Pairs, Treebank

#: How many nodes' worth of trust each level puts in the coarser one before it.
_PRIOR_NODES = 3.0
#: The link rate at which a node's odds are 1.
_USUAL_RATE = 0.75
#: No word is certain to have a counterpart.
_DOUBT = 0.12
#: Below 1, since rates feed on themselves from round to round.
_TRUST_IN_RATES = 0.8


class LinkRates:
    """How often the other nodes of one side that are like a node have a link.

    Those with its lemma and labels back off to those with its lemma, and they to its labels:
    its part of speech and relation.
    """

    def __init__(self, side: Treebank, index: WordIndex, known_links: Floats) -> None:
        self._words, self._known_links = index.of_node[:-1], known_links
        pos, relation = (Labels.of(side.nodes[name]).of_node for name in ("pos", "relation"))
        _, self._labels = number_keys(pos << 32 | relation)  # (nodes,)
        _, self._uses = number_keys(self._words << 32 | self._labels)  # (nodes,)
        self._others_of_labels = np.bincount(self._labels).astype(np.int32)[self._labels] - 1
        self._others_of_word = index.frequencies[self._words] - 1
        self._others_of_use = np.bincount(self._uses).astype(np.int32)[self._uses] - 1
        self.log_rates = np.zeros(len(index.of_node), np.float32)  # (nodes + 1,)
        #: (nodes + 1,): each node's factor in the odds of its links against its having none.
        self.odds = padded(np.ones(len(self._words)))

    @classmethod
    def of_sides(cls, pairs: Pairs, word_pairs: WordPairs) -> list[LinkRates]:
        return [
            cls(side, index, total_by(words, word_pairs.known_links, len(index)))
            for side, index, words in (
                (pairs.source, word_pairs.source, word_pairs.source_word),
                (pairs.target, word_pairs.target, word_pairs.target_word),
            )
        ]

    def learn(self, rows: IntArray, probabilities: Floats, support: Floats) -> None:
        """From arrays of (links,). A lemma whose links are mostly chance loses its odds."""
        words, size = self._words, len(self._known_links)
        own = total_by(rows, probabilities, len(words))
        of_word = self._known_links + total_by(words, own, size)
        rates: Array = np.full_like(own, own.mean())
        for links, others in (
            (total_by(self._labels, own)[self._labels], self._others_of_labels),
            (of_word[words], self._others_of_word),
            (total_by(self._uses, own)[self._uses], self._others_of_use),
        ):
            rates = (links - own + _PRIOR_NODES * rates) / (others + _PRIOR_NODES)
        rates = rates.clip(0.01, 1).astype(np.float32)
        supported = self._known_links + total_by(words[rows], probabilities * support, size)
        trusted = ((supported + 1) / (of_word + 1)) ** 2
        self.log_rates = padded(np.log(rates))
        self.odds = padded((_odds(rates) / _odds(_USUAL_RATE)) ** _TRUST_IN_RATES * trusted[words])


def _odds(rate: Floats | float) -> Floats:
    return np.asarray(rate / (1 - rate + _DOUBT), np.float32)
