"""The default aligner, in which words, labels and trees teach each other.

The odds of a link are the evidence of its two words, times a log-linear prior over features: the
two nodes' labels, their places, and the links around them. Each round weighs the features so that
the prior best predicts where the words' evidence lies, and then counts words and labels under the
new odds. So the weights come from the corpus itself, whatever its languages and tag sets.
"""

from collections.abc import Callable, Iterator

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.alignment.context import ContextEvidence
from rulestore.alignment.grids import Array, Floats, Grid, column_sums, lay_out, row_sums
from rulestore.alignment.knowledge import Knowledge
from rulestore.alignment.labels import LabelEvidence
from rulestore.alignment.posteriors import LinkRows, Posteriors
from rulestore.alignment.word_pairs import WordPairs, total_by
from rulestore.alignment.words import WordEvidence
from rulestore.runtime.parallel import Threads, in_parallel
from rulestore.structures import Pairs

ROUNDS = 6
#: The counts of a large corpus settle sooner, so these rounds only fit its weights.
_SPARED_ROUNDS, _LARGE_CELLS = (2, 4), 2_000_000

#: Where the weights start, and where they stay on a corpus too small to move them.
_INITIAL_WEIGHTS = {
    "pos": 0.7,
    "relation": 0.3,
    "role": 0.2,
    "inflection": 0.2,
    "path": 0.2,
    "link_rate": 1.0,
    "in_sentence": -1.0,
    "in_walk": -0.5,
    "subtree_size": -0.2,
    "before_head": 0.0,
    "tops": 1.0,
    "parents": 1.5,
    "children": 1.0,
    "grandparent": 0.5,
    "head_switch": 0.5,
    "siblings": 0.3,
    "child_and_sibling": 0.3,
    "descendants": 0.0,
    "strays": -0.3,
    "next_words": 0.5,
    "swapped_words": 0.3,
    "same_order": 0.3,
    "other_order": 0.1,
}
_REGULARIZATION = 10.0
#: The weights are fitted on about so many cells, from pairs whose sides have at most so many nodes.
_SAMPLE_CELLS, _SAMPLE_NODES = 250_000, 150
#: The share of the prior that ignores the features, so that strong words can overrule a bad parse.
_UNIFORM_SHARE = 0.03
#: The odds of a link, against leaving two nodes unlinked, where nothing else is known.
_LINK_ODDS = 12.0
_SINKHORN_STEPS = 8
_NEGLIGIBLE = 0.005
_LEAST_PROBABILITY = 0.25
#: A leaf is taken for a function word if its lemma has this many uses, and this share of its side.
_COMMON_USES, _COMMON_SHARE = 20, 0.005
_USUAL_PARTNER = 0.3


def combined_links(
    pairs: Pairs, dictionary: pl.DataFrame | None, known: Knowledge, advance: Callable[[], None]
) -> LinkRows:
    cells = pairs.source.sizes * pairs.target.sizes
    numbers = np.arange(len(pairs))
    small = np.maximum(pairs.source.sizes, pairs.target.sizes) <= _SAMPLE_NODES
    sampled = small & (numbers % max(1, -(-cells[small].sum() // _SAMPLE_CELLS)) == 0)
    sample = lay_out(pairs, numbers[sampled])
    grids = sample + lay_out(pairs, numbers[~sampled])
    word_pairs = WordPairs(pairs, grids, dictionary, known)
    model = _Model(pairs, word_pairs, known)
    for round_number in range(ROUNDS):
        if round_number > 1 and sample:
            model.fit_weights(sample)
        if round_number not in _SPARED_ROUNDS or cells.sum() < _LARGE_CELLS:
            posteriors = Posteriors.concat(in_parallel(model.expect, grids))
            if round_number < ROUNDS - 1:
                model.learn(posteriors)
        advance()
    return _without_stray_links(posteriors, pairs, word_pairs).one_to_one(_LEAST_PROBABILITY)


def _without_stray_links(posteriors: Posteriors, pairs: Pairs, word_pairs: WordPairs) -> Posteriors:
    """Drop links from a function word to a word with dependents, unless it often has that partner.

    Two words with no translation tend to be linked for being left over together. Such a link
    passes for a head switch, and spoils the rules around it.
    """
    counts = word_pairs.known_links + total_by(
        posteriors.word_pair, posteriors.probability, len(word_pairs)
    )
    source_leaf = pairs.source.forest.child_counts[posteriors.source] == 0
    target_leaf = pairs.target.forest.child_counts[posteriors.target] == 0
    stray = np.zeros(len(source_leaf), bool)
    for is_leaf, rows, index in (
        (source_leaf & ~target_leaf, posteriors.source, word_pairs.source),
        (target_leaf & ~source_leaf, posteriors.target, word_pairs.target),
    ):
        uses = index.frequencies[index.of_node[rows]]
        is_common = uses > max(_COMMON_USES, _COMMON_SHARE * index.frequencies[1:].sum())
        stray |= is_leaf & is_common & (counts[posteriors.word_pair] < _USUAL_PARTNER * uses)
    kept = ~stray | (word_pairs.listed[posteriors.word_pair] > 0)
    return Posteriors._make(column[kept] for column in posteriors)


class _Model:
    def __init__(self, pairs: Pairs, word_pairs: WordPairs, known: Knowledge) -> None:
        self._word_pairs = word_pairs
        with Threads(1) as helper:
            labels = helper.submit(LabelEvidence, pairs, word_pairs, known)
            context = helper.submit(ContextEvidence, pairs)
            self._words = WordEvidence(word_pairs)
            self._labels, self._context = labels.result(), context.result()
        self._weights = dict(_INITIAL_WEIGHTS)
        #: The posteriors of the round before, (pairs, sources, targets).
        self._previous: dict[Grid, Floats] = {}

    def expect(self, grid: Grid) -> Posteriors:
        """The E-step: the posterior of each link in a grid."""
        mask = grid.mask()
        scores = np.zeros_like(mask)  # (pairs, sources, targets)
        for name, feature in self._features(grid):
            scores += self._weights[name] * feature
        prior = _exponentiate(scores, mask)
        prior /= np.sqrt(_at_least(row_sums(prior))) * np.sqrt(_at_least(column_sums(prior)))
        prior += _UNIFORM_SHARE * grid.even_shares() * mask
        probabilities = _sinkhorn(_LINK_ODDS * prior * self._word_ratios(grid))
        probabilities *= probabilities > _NEGLIGIBLE
        self._previous[grid] = probabilities
        return Posteriors.of(grid, self._word_pairs.cells[grid], probabilities)

    def learn(self, posteriors: Posteriors) -> None:
        in_parallel(lambda learn: learn(posteriors), (self._words.learn, self._labels.learn))

    def fit_weights(self, sample: list[Grid]) -> None:
        """One Newton step, which is enough between two rounds."""
        weights = np.array(list(self._weights.values()))
        gradient = _REGULARIZATION * (list(_INITIAL_WEIGHTS.values()) - weights)  # (features,)
        hessian = _REGULARIZATION * np.eye(len(weights))  # (features, features), negated
        for grid_gradient, grid_hessian in in_parallel(self._derivatives, sample):
            gradient += grid_gradient
            hessian += grid_hessian
        step = np.linalg.solve(hessian, gradient)
        weights += step / max(1, np.abs(step).max())
        self._weights = dict(zip(self._weights, weights.tolist(), strict=True))

    def _derivatives(self, grid: Grid) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.float64]]:
        """Of the likelihood of each word, when the prior picks the word that it translates."""
        found, mask = dict(self._features(grid)), grid.mask()
        features = np.stack([found[name] for name in self._weights])  # (features, *mask.shape)
        flat = features.reshape(len(features), -1)  # (features, cells)
        scores = np.array(list(self._weights.values()), np.float32) @ flat
        prior, ratios = _exponentiate(scores.reshape(mask.shape), mask), self._word_ratios(grid)
        gradient, hessian = np.zeros(len(features)), np.zeros((len(features), len(features)))
        spread = np.zeros_like(mask)
        for sums, product in (row_sums, "kbst,bst->kbs"), (column_sums, "kbst,bst->kbt"):
            choice = prior / _at_least(sums(prior))
            posterior = choice * ratios
            posterior /= sums(posterior) + 1
            linked = sums(posterior)
            gradient += flat @ (posterior - choice * linked).ravel()
            spread += choice * linked
            means = np.einsum(product, features, choice).reshape(len(features), -1)
            hessian -= (means * linked.ravel()) @ means.T
        return gradient, hessian + (flat * spread.ravel()) @ flat.T

    def _features(self, grid: Grid) -> Iterator[tuple[str, Floats]]:
        yield from self._labels.features(grid)
        yield from self._context.features(grid, self._previous.get(grid))

    def _word_ratios(self, grid: Grid) -> Floats:
        return self._words.ratios(grid, self._previous.get(grid, np.zeros(1, np.float32)))


def _exponentiate(scores: Floats, mask: Floats) -> Floats:
    return np.exp(scores.clip(-30, 30)) * mask


def _at_least(sums: Floats) -> Floats:
    """Safe to divide by, in rows and columns of padding too."""
    return np.maximum(sums, np.float32(1e-15))


def _sinkhorn(odds: Floats) -> Floats:
    """Sinkhorn's scaling: each node's links, and its having none, come to probability 1."""
    target_free: Array = np.ones((len(odds), 1, odds.shape[2]), np.float32)
    for _ in range(_SINKHORN_STEPS):
        source_free = 1 / (1 + odds @ target_free.transpose(0, 2, 1))
        target_free = 1 / (1 + source_free.transpose(0, 2, 1) @ odds)
    return np.asarray(odds * source_free * target_free, np.float32)
