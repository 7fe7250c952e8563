"""The default aligner, in which words, labels and trees teach each other.

The odds of a link, against leaving its two nodes without one, multiply three things:

- the evidence of its two words;
- a log-linear prior over features: the two nodes' labels, their places, and the links around them;
- how likely each node is to have a counterpart at all.

Each round weighs the features so that the prior best predicts where the words' evidence lies, and
then counts words and labels under the new odds. So the weights come from the corpus itself,
whatever its languages and tag sets.
"""

from collections.abc import Callable, Iterator

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.alignment.compounds import link_heads
from rulestore.alignment.context import ContextEvidence
from rulestore.alignment.cooccurrence import Cooccurrence
from rulestore.alignment.grids import Floats, Grid, column_sums, lay_out, row_sums
from rulestore.alignment.head_switches import without_false_switches
from rulestore.alignment.knowledge import Knowledge
from rulestore.alignment.labels import LabelEvidence
from rulestore.alignment.link_rates import LinkRates
from rulestore.alignment.posteriors import Posteriors, sinkhorn
from rulestore.alignment.word_pairs import WordPairs
from rulestore.alignment.words import WordEvidence
from rulestore.runtime.parallel import Threads, in_parallel
from rulestore.structures import Pairs

ROUNDS = 6
#: The counts of a large corpus settle sooner, so these rounds only fit its weights.
_SPARED_ROUNDS, _LARGE_CELLS = (2, 4), 2_000_000

#: Where the weights start, and where they stay on a corpus too small to move them.
_INITIAL_WEIGHTS = {
    "pos": 1.0,
    "relation": 0.5,
    "inflection": 0.2,
    "path": 0.3,
    "link_rate": 1.0,
    "in_sentence": -1.0,
    "in_walk": -0.5,
    "subtree_size": -0.2,
    "tops": 1.0,
    "parents": 1.5,
    "children": 1.0,
    "grandparent": 0.5,
    "head_switch": 0.5,
    "child_and_sibling": 0.3,
    "strays": -0.3,
    "near_kin": 0.2,
    "next_words": 0.5,
    "swapped_words": 0.3,
    "same_order": 0.5,
    "other_order": 0.3,
}
#: The prior only shares a node out among its possible partners. These features also weigh against
#: its having none, so two words are not linked just for being left over.
_WEIGHTS_AGAINST_NULL = {
    "tops": 0.25,
    "parents": 1.0,
    "children": 0.3,
    "head_switch": 0.4,
    "child_and_sibling": 0.4,
    "near_kin": 0.1,
    "next_words": 0.4,
}
#: What they come to for a usual link. It stands in for them where they are not known.
_WITHOUT_CONTEXT = 1.0
_CORRELATION_WEIGHT = 3.5
_REGULARIZATION = 10.0
#: The weights are fitted on about so many cells, from pairs whose sides have at most so many nodes.
_SAMPLE_CELLS, _SAMPLE_NODES = 250_000, 150
#: The share of the prior that ignores the features, so that strong words can overrule a bad parse.
_UNIFORM_SHARE = 0.08
#: The odds of a link, against leaving two nodes unlinked, where nothing else is known.
_LINK_ODDS = 7.0
_NEGLIGIBLE = 0.005
_LEAST_PROBABILITY = 0.3


def combined_links(
    pairs: Pairs, dictionary: pl.DataFrame | None, known: Knowledge, advance: Callable[[], None]
) -> Posteriors:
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
    posteriors = without_false_switches(posteriors, pairs, word_pairs, model.cooccurrence)
    return link_heads(posteriors.one_to_one(_LEAST_PROBABILITY), posteriors, pairs, word_pairs)


class _Model:
    def __init__(self, pairs: Pairs, word_pairs: WordPairs, known: Knowledge) -> None:
        self._word_pairs = word_pairs
        with Threads(1) as helper:
            labels = helper.submit(LabelEvidence, pairs, word_pairs, known)
            context = helper.submit(ContextEvidence, pairs)
            rates = helper.submit(LinkRates.of_sides, pairs, word_pairs)
            self.cooccurrence = Cooccurrence(pairs, word_pairs)
            self._words = WordEvidence(word_pairs, self.cooccurrence)
            self._labels, self._context = labels.result(), context.result()
            self._source_rates, self._target_rates = rates.result()
        self._weights = dict(_INITIAL_WEIGHTS)
        #: The posteriors of the round before, (pairs, sources, targets).
        self._previous: dict[Grid, Floats] = {}

    def expect(self, grid: Grid) -> Posteriors:
        """The E-step: the posterior of each link in a grid."""
        mask, cells = grid.mask(), self._word_pairs.cells[grid]
        scores = np.zeros_like(mask)  # (pairs, sources, targets)
        against_null = _CORRELATION_WEIGHT * self.cooccurrence.correlation.take(cells)
        if grid.is_huge or grid not in self._previous:
            against_null += _WITHOUT_CONTEXT
        for name, feature in self._features(grid):
            scores += self._weights[name] * feature
            if name in _WEIGHTS_AGAINST_NULL:
                against_null += _WEIGHTS_AGAINST_NULL[name] * feature
        prior = _exponentiate(scores, mask)
        prior /= np.sqrt(_at_least(row_sums(prior))) * np.sqrt(_at_least(column_sums(prior)))
        prior += _UNIFORM_SHARE * grid.even_shares()
        source_odds, target_odds = grid.spread(self._source_rates.odds, self._target_rates.odds)
        odds = _LINK_ODDS * source_odds * target_odds * _exponentiate(against_null, mask)
        probabilities = sinkhorn(odds * prior * self._word_ratios(grid))
        probabilities *= probabilities > _NEGLIGIBLE
        self._previous[grid] = probabilities
        return Posteriors.of(grid, cells, probabilities)

    def learn(self, posteriors: Posteriors) -> None:
        steps = self._words.learn, self._learn_rates, self._labels.learn
        in_parallel(lambda learn: learn(posteriors), steps)

    def _learn_rates(self, posteriors: Posteriors) -> None:
        # With no links around them to go by, posteriors are too flat to tell a rate.
        if all(grid.is_huge for grid in self._previous):
            return
        support = self.cooccurrence.support(posteriors)
        self._source_rates.learn(posteriors.source, posteriors.probability, support)
        self._target_rates.learn(posteriors.target, posteriors.probability, support)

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
        rarities = grid.spread(self._word_pairs.source.rarity, self._word_pairs.target.rarity)
        directions = (row_sums, column_sums), ("kbst,bst->kbs", "kbst,bst->kbt"), rarities
        for sums, product, rarity in zip(*directions, strict=True):
            choice = prior / _at_least(sums(prior))
            posterior = choice * ratios
            posterior *= rarity / (sums(posterior) + 1)
            linked = sums(posterior)
            gradient += flat @ (posterior - choice * linked).ravel()
            spread += choice * linked
            means = np.einsum(product, features, choice).reshape(len(features), -1)
            hessian -= (means * linked.ravel()) @ means.T
        return gradient, hessian + (flat * spread.ravel()) @ flat.T

    def _features(self, grid: Grid) -> Iterator[tuple[str, Floats]]:
        yield from self._labels.features(grid)
        rates = grid.spread(self._source_rates.log_rates, self._target_rates.log_rates)
        yield "link_rate", np.add(*rates)
        yield from self._context.features(grid, self._previous.get(grid))

    def _word_ratios(self, grid: Grid) -> Floats:
        return self._words.ratios(grid, self._previous.get(grid, np.zeros(1, np.float32)))


def _exponentiate(scores: Floats, mask: Floats) -> Floats:
    return np.exp(scores.clip(-30, 30)) * mask


def _at_least(sums: Floats) -> Floats:
    """Safe to divide by, in rows and columns of padding too."""
    return np.maximum(sums, np.float32(1e-15))
