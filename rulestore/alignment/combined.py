"""The default aligner, in which words, labels and trees teach each other.

The odds of a link, against leaving its two nodes without one, multiply three things:

- the evidence of its two words;
- a log-linear prior over features: the two nodes' labels, their places, and the links around them;
- how likely each node is to have a counterpart at all.

Each round weighs the features so that the prior best predicts where the words' evidence lies, and
then counts words and labels under the new odds. So the weights come from the corpus itself,
whatever its languages and tag sets.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.alignment.compounds import link_heads
from rulestore.alignment.context import ContextEvidence, next_links
from rulestore.alignment.cooccurrence import Cooccurrence
from rulestore.alignment.grids import (
    Features,
    Floats,
    Grid,
    at_least,
    column_sums,
    flat,
    gather,
    lay_out,
    row_sums,
)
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
    model = _Model(pairs, grids, dictionary, known)
    for round_number in range(ROUNDS):
        if round_number > 1 and sample:
            model.fit_weights(sample)
        if round_number not in _SPARED_ROUNDS or cells.sum() < _LARGE_CELLS:
            posteriors = Posteriors.concat(in_parallel(model.expect, grids))
            if round_number < ROUNDS - 1:
                model.learn(posteriors)
        advance()
    word_pairs, cooccurrence = model.word_pairs, model.cooccurrence
    del model
    posteriors = without_false_switches(posteriors, pairs, word_pairs, cooccurrence)
    return link_heads(posteriors.one_to_one(_LEAST_PROBABILITY), posteriors, pairs, word_pairs)


class _Model:
    def __init__(
        self, pairs: Pairs, grids: list[Grid], dictionary: pl.DataFrame | None, known: Knowledge
    ) -> None:
        with Threads(1) as helper:
            context = helper.submit(ContextEvidence, pairs)
            labels = helper.submit(LabelEvidence, pairs, known)
            self.word_pairs = word_pairs = WordPairs(pairs, grids, dictionary, known)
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
        cells = self.word_pairs.cells[grid]
        scores, against_null = self._weighted_features(grid)  # (pairs, sources, targets)
        against_null += _CORRELATION_WEIGHT * gather(self.cooccurrence.correlation, cells)
        if self._context_links(grid) is None:
            against_null += _WITHOUT_CONTEXT
        prior = _exponentiate(scores) * grid.mask()
        prior /= np.sqrt(_divisor(row_sums(prior))) * np.sqrt(_divisor(column_sums(prior)))
        prior += _UNIFORM_SHARE * grid.even_shares
        # The odds of padding are 0.
        source_odds, target_odds = grid.spread(self._source_rates.odds, self._target_rates.odds)
        odds = _LINK_ODDS * source_odds * target_odds
        odds *= _exponentiate(against_null)
        odds *= prior
        odds *= self._word_ratios(grid)
        probabilities = sinkhorn(odds)
        probabilities *= probabilities > _NEGLIGIBLE
        self._previous[grid] = probabilities
        return Posteriors.of(grid, cells, probabilities)

    def learn(self, posteriors: Posteriors) -> None:
        steps = self._words.learn, self._learn_rates, self._learn_labels
        in_parallel(lambda learn: learn(posteriors), steps)

    def _learn_labels(self, posteriors: Posteriors) -> None:
        self._labels.learn(posteriors, self.word_pairs)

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
        found = dict(chain(*self._feature_groups(grid)))
        features = np.stack([flat(found.pop(name)) for name in self._weights])  # (features, cells)
        scores = np.array(list(self._weights.values()), np.float32) @ features
        prior, ratios = _exponentiate(grid.shaped(scores)) * grid.mask(), self._word_ratios(grid)
        gradient, hessian = np.zeros(len(features)), np.zeros((len(features), len(features)))
        spread = np.zeros_like(prior)
        by_node = features.reshape(len(features), *prior.shape[1:], len(prior))
        rarities = grid.spread(self.word_pairs.source.rarity, self.word_pairs.target.rarity)
        directions = (row_sums, column_sums), ("kstp,pst->ksp", "kstp,pst->ktp"), rarities
        for sums, product, rarity in zip(*directions, strict=True):
            choice = prior / _divisor(sums(prior))
            posterior = choice * ratios
            posterior *= rarity / (sums(posterior) + 1)
            linked = sums(posterior)
            gradient += features @ flat(posterior - choice * linked)
            spread += choice * linked
            means = np.einsum(product, by_node, choice).reshape(len(features), -1)
            hessian -= (means * flat(linked)) @ means.T
        features *= np.sqrt(flat(spread))
        return gradient, hessian + features @ features.T

    def _weighted_features(self, grid: Grid) -> tuple[Floats, Floats]:
        """Their two sums: for the prior, and against having no link."""
        (scores, against_null), *others = map(self._weigh, self._feature_groups(grid))
        for more_scores, more_against_null in others:
            scores += more_scores
            against_null += more_against_null
        return scores, against_null

    def _weigh(self, features: Features) -> tuple[Floats, Floats]:
        scores: Any = 0
        against_null: Any = 0
        for name, feature in features:
            scores += self._weights[name] * feature
            if name in _WEIGHTS_AGAINST_NULL:
                against_null += _WEIGHTS_AGAINST_NULL[name] * feature
        return scores, against_null

    def _feature_groups(self, grid: Grid) -> list[Features]:
        """The features of a group lie alike in memory, so they are quick to add up."""
        rates = grid.spread(self._source_rates.log_rates, self._target_rates.log_rates)
        plain = chain(
            self._labels.features(grid), [("link_rate", np.add(*rates))], self._context.places(grid)
        )
        if (links := self._context_links(grid)) is None:
            return [plain]
        return [chain(plain, next_links(links)), self._context.further_links(grid, links)]

    def _context_links(self, grid: Grid) -> Floats | None:
        return None if grid.is_huge else self._previous.get(grid)

    def _word_ratios(self, grid: Grid) -> Floats:
        return self._words.ratios(grid, self._previous.get(grid, np.zeros(1, np.float32)))


def _exponentiate(scores: Floats) -> Floats:
    """In place."""
    return np.exp(scores.clip(-30, 30, out=scores), out=scores)


def _divisor(sums: Floats) -> Floats:
    """Safe to divide by, in rows and columns of padding too."""
    return at_least(sums, 1e-15)
