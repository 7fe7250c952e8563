"""A small neural classifier that chooses among candidates, given the features of a context.

Every feature has a vector. The context's vectors are summed and rectified, and a candidate scores
the product of that sum with its own features' vectors, on top of a prior. The candidates' vectors
start at zero, so with little data the classifier falls back on the prior.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from rulestore.models.bags import Bags
from rulestore.models.keys import ABSENT, Floats, Keys, KeyTable, key_of, mix
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray, ranges

#: Named features: one key for each row, or a bag of keys for each row.
Context = Mapping[str, Keys | Bags]
Rows = npt.NDArray[np.int32]

#: The most vectors that one named feature gets. Its rarest values go without.
MAX_VALUES = 20_000
_RATE, _MOST_EPOCHS, _LEAST_ERROR = 0.04, 6, 0.01
#: All that a classifier without `whole_bags` saw of each bag: of its context, of its candidates.
_CONTEXT_CUTS = {"features": 7, "children": 5, "child relations": 5, "sisters": 5}
_CANDIDATE_CUTS = {"features": 5, "words": 3}


class Candidates(NamedTuple):
    features: Context
    #: Log probabilities before the context is seen.
    prior: Floats


class Instances(NamedTuple):
    """Each instance chooses among a run of the candidates. Runs may be shared."""

    context: Context
    candidates: Candidates
    first: IntArray
    sizes: IntArray

    @classmethod
    def among_all(cls, context: Context, candidates: Candidates) -> Instances:
        zeros = np.zeros(len(next(iter(context.values()))), dtype=np.int64)
        return cls(context, candidates, zeros, zeros + len(candidates.prior))


class Schedule(NamedTuple):
    #: About how many examples to look at in all. A small set is gone through several times.
    steps: int
    width: int = 32
    #: The share of a context's features that is hidden at each step.
    dropout: float = 0.3


@dataclass(frozen=True, eq=False)
class Vectors:
    """One vector for each key, in eight bits."""

    keys: Keys
    #: (keys, width), to be multiplied by each key's scale.
    codes: npt.NDArray[np.int8]
    scales: Floats

    @classmethod
    def of(cls, keys: Keys, vectors: Floats) -> Vectors:
        scales = np.maximum(np.abs(vectors).max(axis=1), 1e-12) / 127
        return cls(keys, np.rint(vectors / scales[:, None]).astype(np.int8), scales)

    @cached_property
    def table(self) -> KeyTable:
        return KeyTable(self.keys)

    def for_features(self, features: Context) -> tuple[Rows, IntArray, Floats]:
        """What `_rows` gives, among only the vectors that are needed, and then those."""
        rows, bounds = _rows(self.table, features)
        places, vectors = self.at(rows)
        return places, bounds, vectors

    def at(self, rows: Rows) -> tuple[Rows, Floats]:
        """The distinct vectors of some rows at full width, after each row's place there, or -1."""
        needed = np.zeros(len(self.keys) + 1, dtype=bool)
        needed[rows] = True
        places = np.cumsum(needed, dtype=np.int32) - 1
        places[-1], used = -1, np.flatnonzero(needed[:-1])
        return places[rows], self.codes[used] * self.scales[used, None]


@dataclass(frozen=True, eq=False)
class Classifier:
    context: Vectors
    candidates: Vectors
    #: False in stores that were trained on cut bags. A classifier is asked as it was taught.
    whole_bags: bool = False

    @classmethod
    def learn(
        cls, instances: Instances, answers: npt.NDArray[Any], schedule: Schedule
    ) -> Classifier:
        """`answers` count from each instance's first candidate. Learning is seeded."""
        epochs = min(max(round(schedule.steps / (len(answers) + 1)), 1), _MOST_EPOCHS)
        keys = _common_features(instances.context, least_count=min(2 + len(answers) // 50_000, 8))
        choice_keys = _common_features(instances.candidates.features, 1)
        random = np.random.default_rng(0)
        vectors = (random.random((len(keys), schedule.width), dtype=np.float32) - 0.5) * 0.2
        choice_vectors = np.zeros((len(choice_keys), schedule.width), dtype=np.float32)
        squares, choice_squares = (
            np.full(len(each), 0.01, dtype=np.float32) for each in (keys, choice_keys)
        )
        rows = _rows(KeyTable(keys), instances.context)
        choices = _rows(KeyTable(choice_keys), instances.candidates.features)
        prior = instances.candidates.prior.astype(np.float32)
        # (instances, 3): the first candidate, the number of candidates and the answer.
        runs = np.stack([instances.first, instances.sizes, answers], axis=1).astype(np.int64)
        undecided = np.flatnonzero(instances.sizes > 1)
        for epoch in range(epochs):
            _train(
                *rows,
                *choices,
                prior,
                runs,
                vectors,
                choice_vectors,
                squares,
                choice_squares,
                random.permutation(undecided),
                _RATE * min(1, 2 * (epochs - epoch) / (epochs + 1)),
                schedule.dropout,
                epoch,
            )
        kept = vectors * (1 - schedule.dropout)
        return cls(Vectors.of(keys, kept), Vectors.of(choice_keys, choice_vectors), True)

    def log_probabilities(self, instances: Instances, *, prior_only: bool = False) -> Floats:
        """For the candidates of each instance in turn."""
        context, (features, prior), first, count = instances
        if not self.whole_bags:
            context, features = _cut(context, _CONTEXT_CUTS), _cut(features, _CANDIDATE_CUTS)
        total, is_shared = int(count.sum()), bool((count == len(prior)).all())
        if len(prior) > total:
            asked = ranges(first, count)
            features, prior = {name: keys[asked] for name, keys in features.items()}, prior[asked]
            first = np.cumsum(count) - count
        scores = np.empty(total, dtype=np.float32)
        rows, bounds, vectors = self.context.for_features(context)
        choices, choice_bounds, choice_vectors = self.candidates.for_features(features)
        if prior_only:
            choices[:] = -1
        if is_shared and total:
            choices, choice_bounds, choice_vectors = _summed(choices, choice_bounds, choice_vectors)
        runs = np.stack([first, count], axis=1).astype(np.int64)
        prior = prior.astype(np.float32)
        _predict(rows, bounds, choices, choice_bounds, prior, runs, vectors, choice_vectors, scores)
        return scores


def shortlists(
    scores: Floats, counts: IntArray, most: int, margin: float
) -> tuple[IntArray, IntArray]:
    """The places of each instance's best candidates, best first, and the instance of each."""
    kept = np.empty((2, np.minimum(counts, most).sum() + 1), np.int64)
    size = _shortlist(np.array(scores, float), np.array(counts, np.int64), most, margin, *kept)
    return kept[0, :size], kept[1, :size]


def _summed(rows: Rows, bounds: IntArray, vectors: Floats) -> tuple[Rows, IntArray, Floats]:
    """The same candidates, each with one vector."""
    padded = np.concatenate([vectors, np.zeros((1, vectors.shape[1]), vectors.dtype)])
    sums = np.add.reduceat(padded[np.append(rows, -1)], bounds[:-1])
    return np.arange(len(sums), dtype=np.int32), np.arange(len(sums) + 1), sums


def _cut(features: Context, cuts: Mapping[str, int]) -> Context:
    return {
        name: keys.cut_to(cuts[name]) if isinstance(keys, Bags) and name in cuts else keys
        for name, keys in features.items()
    }


def _named(name: str, keys: Keys) -> Keys:
    return np.where(keys == ABSENT, ABSENT, mix(keys, key_of(name)))


def _common_features(features: Context, least_count: int) -> Keys:
    common = []
    for name, feature in features.items():
        keys = feature.keys[feature.places()] if isinstance(feature, Bags) else feature
        values, counts = np.unique(keys[keys != ABSENT], return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:MAX_VALUES]
        common.append(_named(name, values[commonest[counts[commonest] >= least_count]]))
    return np.concatenate(common)


def _rows(table: KeyTable, features: Context) -> tuple[Rows, IntArray]:
    """The vector of each feature or -1, case after case, and the bounds of each case's run."""
    bags = {name: feature for name, feature in features.items() if isinstance(feature, Bags)}
    sizes = np.full(len(next(iter(features.values()))), len(features) - len(bags))
    bounds = np.append(0, np.cumsum(sum((each.sizes for each in bags.values()), sizes)))
    rows, free = np.empty(bounds[-1], dtype=np.int32), bounds[:-1].copy()
    for name, feature in features.items():
        if isinstance(feature, Bags):
            rows[ranges(free, feature.sizes)] = table.find(
                _named(name, feature.keys[feature.places()])
            )
            free += feature.sizes
        else:
            rows[free] = table.find(_named(name, feature))
            free += 1
    return rows, bounds


# Apart, it adds up in another order when just compiled than when it comes from the cache.
@kernel(fastmath=True, forceinline=True)
def _forward(
    features: Rows,
    choices: Rows,
    choice_bounds: IntArray,
    prior: Floats,
    vectors: Floats,
    choice_vectors: Floats,
    hidden: Floats,
    scores: Floats,
) -> None:
    """Fill `hidden`, and `scores` with the log probabilities of one instance's candidates."""
    width = len(hidden)
    for unit in range(width):
        hidden[unit] = 0
    for row in features:
        if row >= 0:
            for unit in range(width):
                hidden[unit] += vectors[row, unit]
    for unit in range(width):
        hidden[unit] = max(hidden[unit], np.float32(0))
    hidden[0] = 1  # The candidates' biases.

    best = np.float32(-1e30)
    for choice in range(len(prior)):
        score = prior[choice]
        for place in range(choice_bounds[choice], choice_bounds[choice + 1]):
            row = choices[place]
            if row >= 0:
                for unit in range(width):
                    score += hidden[unit] * choice_vectors[row, unit]
        scores[choice] = score
        best = max(best, score)
    total = np.float32(0)
    for choice in range(len(prior)):
        total += np.exp(scores[choice] - best)
    best += np.log(total)
    for choice in range(len(prior)):
        scores[choice] -= best


@kernel()
def _predict(
    features: Rows,
    bounds: IntArray,
    choices: Rows,
    choice_bounds: IntArray,
    prior: Floats,
    runs: IntArray,
    vectors: Floats,
    choice_vectors: Floats,
    scores: Floats,
) -> None:
    hidden, done = np.empty(vectors.shape[1], dtype=np.float32), 0
    for number in range(len(runs)):
        first, end = runs[number, 0], runs[number, 0] + runs[number, 1]
        shown, run = features[bounds[number] : bounds[number + 1]], choice_bounds[first : end + 1]
        _forward(
            shown, choices, run, prior[first:end], vectors, choice_vectors, hidden, scores[done:]
        )
        done += runs[number, 1]


@kernel(fastmath=True)
def _train(
    features: Rows,
    bounds: IntArray,
    choices: Rows,
    choice_bounds: IntArray,
    prior: Floats,
    runs: IntArray,
    vectors: Floats,
    choice_vectors: Floats,
    squares: Floats,
    choice_squares: Floats,
    order: IntArray,
    rate: float,
    dropout: float,
    noise: int,
) -> None:
    """One pass of AdaGrad, with one step size for each vector."""
    width = vectors.shape[1]
    hidden, slope = np.empty(width, dtype=np.float32), np.empty(width, dtype=np.float32)
    scores = np.empty(len(prior), dtype=np.float32)
    most = 0
    for number in order:
        most = max(most, bounds[number + 1] - bounds[number])
    room = np.empty(most, dtype=np.int32)
    owed = 0.0
    for number in order:
        shown = room[: bounds[number + 1] - bounds[number]]
        for column in range(len(shown)):
            noise = noise * 6364136223846793005 + 1442695040888963407
            hide = ((noise >> 40) & 0xFFFF) < dropout * 0x10000
            shown[column] = -1 if hide else features[bounds[number] + column]
        first, count, answer = runs[number, 0], runs[number, 1], runs[number, 2]
        run, priors = choice_bounds[first : first + count + 1], prior[first : first + count]
        _forward(shown, choices, run, priors, vectors, choice_vectors, hidden, scores)
        if scores[answer] > -0.003:
            continue

        energy = np.float32(0)
        for unit in range(width):
            slope[unit] = 0
            energy += hidden[unit] * hidden[unit]
        for choice in range(count):
            error = np.exp(scores[choice]) - np.float32(choice == answer)
            if 0 <= error < _LEAST_ERROR:
                # Most errors are tiny. They add up, and count in full now and then.
                owed += error
                if owed < _LEAST_ERROR:
                    continue
                error, owed = np.float32(_LEAST_ERROR), owed - _LEAST_ERROR
            for place in range(run[choice], run[choice + 1]):
                row = choices[place]
                if row >= 0:
                    choice_squares[row] += error * error * energy / width
                    step = np.float32(rate * error / np.sqrt(choice_squares[row]))
                    for unit in range(width):
                        slope[unit] += error * choice_vectors[row, unit]
                    for unit in range(width):
                        choice_vectors[row, unit] -= step * hidden[unit]

        energy = np.float32(0)
        for unit in range(width):
            slope[unit] = slope[unit] if hidden[unit] > 0 else np.float32(0)
            energy += slope[unit] * slope[unit]
        slope[0] = 0
        for row in shown:
            if row >= 0:
                squares[row] += energy / width
                step = np.float32(rate / np.sqrt(squares[row]))
                for unit in range(width):
                    vectors[row, unit] -= step * slope[unit]


@kernel()
def _shortlist(
    scores: Floats, counts: IntArray, most: int, margin: float, kept: IntArray, instances: IntArray
) -> int:
    start = done = 0
    for instance in range(len(counts)):
        end = done
        for place in range(start, start + counts[instance]):
            at, end = end, min(end + 1, done + most)
            while at > done and scores[kept[at - 1]] < scores[place]:
                kept[at], at = kept[at - 1], at - 1
            kept[at] = place
        while end > done and scores[kept[end - 1]] < scores[kept[done]] - margin:
            end -= 1
        for at in range(done, end):
            instances[at] = instance
        start, done = start + counts[instance], end
    return done
