"""A feed-forward network that predicts one token from a fixed number of others.

A token is a bag of features, such as a word's form, lemma and tag, and its vector is the sum of
theirs. Training keeps the sum over all answers near 1 (Devlin et al. 2014), so one dot product
gives an answer's log probability.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rulestore.models.bags import Bags
from rulestore.models.classifier import Rows, Vectors
from rulestore.models.keys import ABSENT, Floats, KeyTable
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray

_WIDTH, _HIDDEN = 64, 256
_BATCH, _EXTRA_ANSWERS = 256, 64
_RATE, _VECTOR_RATE, _DECAY = 0.001, 0.12, 0.05
_INPUT_DROPOUT, _HIDDEN_DROPOUT = 0.35, 0.15
#: The weight of the squared log of the sum over all answers.
_NORMALIZING = 0.2
_MOST_FEATURES = 40_000


class Questions(NamedTuple):
    tokens: Bags
    #: (questions, slots): the tokens that are given.
    slots: Rows
    #: The token that is asked for.
    answers: Rows


@dataclass(frozen=True, eq=False)
class Network:
    #: The last unit of a feature's vector is its bias as part of an answer.
    features: Vectors
    #: (slots * width + 1, hidden) and (hidden + 1, width). The last rows are biases.
    lower: Floats
    upper: Floats

    @classmethod
    def learn(cls, questions: Questions, epochs: float) -> Network:
        """Seeded. A feature that only one token has, once, gets no vector."""
        tokens, slots, answers = questions
        uses = np.bincount(np.append(slots[:, 0], answers), minlength=len(tokens))
        every = tokens.keys[tokens.places()]
        keys, key_of_use = np.unique(every, return_inverse=True)
        counts = np.bincount(key_of_use, np.repeat(np.maximum(uses, 1), tokens.sizes))
        commonest = np.argsort(-counts, kind="stable")[:_MOST_FEATURES]
        keys = keys[commonest[(counts[commonest] > 2) & (keys[commonest] != ABSENT)]]
        training = _Training(KeyTable(keys).find(every), len(keys), questions)
        training.run(max(round(epochs * len(answers) / _BATCH), 1))
        lower, upper = (layer.astype(np.float16) for layer in training.layers)
        return cls(Vectors.of(keys, training.vectors), lower, upper)

    @cached_property
    def _layers(self) -> tuple[Floats, Floats]:
        return self.lower.astype(np.float32), self.upper.astype(np.float32)

    def log_probabilities(self, questions: Questions) -> Floats:
        tokens, slots, answers = questions
        (lower, upper), vectors = self._layers, np.zeros((len(tokens), _WIDTH + 1), np.float32)
        rows, features = self.features.at(self.features.table.find(tokens.keys[tokens.places()]))
        bounds = np.append(0, np.cumsum(tokens.sizes))
        _gather(np.arange(len(tokens), dtype=np.int32), rows, bounds, features, vectors)
        # What a token adds in a slot is worked out once, however many questions have it there.
        places, parts, done = np.empty_like(slots), [], 0
        for slot, given in enumerate(slots.T):
            used = np.bincount(given, minlength=len(tokens)) > 0
            places[:, slot] = (np.cumsum(used) + (done - 1))[given]
            parts.append(vectors[used, :-1] @ lower[slot * _WIDTH : (slot + 1) * _WIDTH])
            done += len(parts[-1])
        used = np.bincount(answers, minlength=len(tokens)) > 0
        asked = vectors[used]
        outputs = asked[:, :-1] @ upper.T
        outputs[:, -1] += asked[:, -1]
        scores = np.empty(len(answers), np.float32)
        own = (np.cumsum(used) - 1)[answers]
        _score(np.ascontiguousarray(places), np.concatenate(parts), lower[-1], own, outputs, scores)
        return scores


class _Training:
    """Adam for the layers, AdaGrad for the vectors, and a softmax over a sample of the answers."""

    def __init__(self, rows: Rows, features: int, questions: Questions) -> None:
        tokens, self._slots, self._answers = questions
        self._rows, self._bounds = rows, np.append(0, np.cumsum(tokens.sizes))
        self._random = random = np.random.default_rng(0)
        inputs = self._slots.shape[1] * _WIDTH
        self.vectors = random.standard_normal((features, _WIDTH + 1), np.float32) * 0.1
        self.layers = [
            random.standard_normal((rows + 1, columns), np.float32) * rows**-0.5
            for rows, columns in ((inputs, _HIDDEN), (_HIDDEN, _WIDTH))
        ]
        self._moments = [np.zeros((2, *layer.shape), np.float32) for layer in self.layers]
        self._squares = np.full(features, 1e-3, np.float32)
        self._slopes = np.zeros_like(self.vectors)
        self._masks = [
            (random.random(_BATCH * size + 10_000) >= rate) / np.float32(1 - rate)
            for size, rate in ((inputs, _INPUT_DROPOUT), (_HIDDEN, _HIDDEN_DROPOUT))
        ]
        counts = np.bincount(self._answers, minlength=len(tokens))
        self._possible = np.flatnonzero(counts).astype(np.int32)
        missed = (1 - counts / counts.sum()) ** _BATCH
        missed *= (1 - 1 / len(self._possible)) ** _EXTRA_ANSWERS
        #: For each token, the log of its chance to be among a batch's answers.
        self._chances = np.log1p(-missed).astype(np.float32)

    def run(self, steps: int) -> None:
        order = np.zeros(0, np.int64)
        for step in range(steps):
            while len(order) < _BATCH:
                order = np.append(order, self._random.permutation(len(self._answers)))
            rate = min((step + 1) / 100, 1, 1.5 * (1 - step / steps))
            self._step(order[:_BATCH], rate, step + 1)
            order = order[_BATCH:]

    def _step(self, batch: IntArray, rate: float, number: int) -> None:
        (lower, upper), bags = self.layers, (self._rows, self._bounds)
        extra = self._possible[self._random.integers(len(self._possible), size=_EXTRA_ANSWERS)]
        offered, places = np.unique(np.append(self._answers[batch], extra), return_inverse=True)
        given = self._slots[batch].ravel()
        inputs = np.zeros((len(given), _WIDTH), np.float32)
        answers = np.zeros((len(offered), _WIDTH + 1), np.float32)
        _gather(given, *bags, self.vectors, inputs)
        _gather(offered, *bags, self.vectors, answers)

        inputs = inputs.reshape(_BATCH, -1)
        inputs *= (input_mask := self._mask(0))
        hidden = inputs @ lower[:-1]
        hidden += lower[-1]
        open_units = (hidden > 0) * self._mask(1)
        hidden *= open_units
        outputs = np.ones((_BATCH, _WIDTH + 1), np.float32)
        outputs[:, :-1] = hidden @ upper[:-1] + upper[-1]
        errors = outputs @ answers.T

        # Each wrong answer stands for all those that were as likely to be drawn.
        chances, right = self._chances[offered], (np.arange(_BATCH), places[:_BATCH])
        errors -= chances
        errors[right] += chances[right[1]]
        best = errors.max(axis=1, keepdims=True)
        errors -= best
        np.exp(errors, out=errors)
        totals = errors.sum(axis=1, keepdims=True)
        errors *= (1 + 2 * _NORMALIZING * np.clip(np.log(totals) + best, -5, 5)) / totals
        errors[right] -= 1

        output_errors = errors @ answers[:, :-1]
        hidden_errors = output_errors @ upper[:-1].T
        hidden_errors *= open_units
        input_errors = hidden_errors @ lower[:-1].T
        input_errors *= input_mask
        layers = zip(self.layers, self._moments, strict=True)
        for (layer, moments), below, above in zip(
            layers, (inputs, hidden), (hidden_errors, output_errors), strict=True
        ):
            slope = np.empty_like(layer)
            np.matmul(below.T, above, out=slope[:-1])
            slope[-1] = above.sum(axis=0)
            size = _RATE * rate * (1 - 0.99**number) ** 0.5 / (1 - 0.9**number)
            _adam(layer.ravel(), slope.ravel(), moments[0].ravel(), moments[1].ravel(), size)
        touched = np.zeros(len(self.vectors), bool)
        _scatter(given, *bags, input_errors.reshape(len(given), -1), self._slopes, touched)
        _scatter(offered, *bags, errors.T @ outputs, self._slopes, touched)
        _adagrad(self.vectors, self._slopes, self._squares, touched, _VECTOR_RATE * rate)

    def _mask(self, layer: int) -> Floats:
        start, mask = self._random.integers(10_000), self._masks[layer]
        return mask[start : start + len(mask) - 10_000].reshape(_BATCH, -1)


@kernel(fastmath=True)
def _gather(tokens: Rows, rows: Rows, bounds: IntArray, vectors: Floats, sums: Floats) -> None:
    for number in range(len(tokens)):
        total = sums[number]
        for place in range(bounds[tokens[number]], bounds[tokens[number] + 1]):
            if rows[place] >= 0:
                vector = vectors[rows[place]]
                for unit in range(len(total)):
                    total[unit] += vector[unit]


@kernel(fastmath=True)
def _scatter(
    tokens: Rows, rows: Rows, bounds: IntArray, errors: Floats, slopes: Floats, touched: Floats
) -> None:
    for number in range(len(tokens)):
        error = errors[number]
        for place in range(bounds[tokens[number]], bounds[tokens[number] + 1]):
            if rows[place] >= 0:
                slope, touched[rows[place]] = slopes[rows[place]], True
                for unit in range(len(error)):
                    slope[unit] += error[unit]


@kernel(fastmath=True, error_model="numpy")
def _adam(weights: Floats, slopes: Floats, means: Floats, squares: Floats, rate: float) -> None:
    step, kept = np.float32(rate), np.float32(1 - rate * _DECAY)
    for at in range(len(weights)):
        # The small terms keep the moments of a dead unit from the slow subnormal numbers.
        slope = slopes[at] + np.float32(1e-12)
        means[at] += np.float32(0.1) * (slope - means[at])
        squares[at] += np.float32(0.01) * (slope * slope + np.float32(1e-6) - squares[at])
        weights[at] = kept * weights[at] - step * means[at] / np.sqrt(squares[at])


@kernel(fastmath=True, error_model="numpy")
def _adagrad(
    vectors: Floats, slopes: Floats, squares: Floats, touched: Floats, rate: float
) -> None:
    for row in range(len(vectors)):
        if touched[row]:
            vector, slope, energy = vectors[row], slopes[row], np.float32(0)
            for unit in range(len(slope)):
                energy += slope[unit] * slope[unit]
            squares[row] += energy / len(slope)
            step = np.float32(rate / np.sqrt(squares[row]))
            for unit in range(len(slope)):
                vector[unit] -= step * slope[unit]
                slope[unit] = 0


@kernel(fastmath=True)
def _score(
    places: Rows, parts: Floats, bias: Floats, answers: IntArray, outputs: Floats, scores: Floats
) -> None:
    hidden = np.empty(len(bias), np.float32)
    for number in range(len(places)):
        for unit in range(len(hidden)):
            hidden[unit] = bias[unit]
        for place in places[number]:
            part = parts[place]
            for unit in range(len(hidden)):
                hidden[unit] += part[unit]
        output = outputs[answers[number]]
        score = output[len(hidden)]
        for unit in range(len(hidden)):
            score += max(hidden[unit], np.float32(0)) * output[unit]
        scores[number] = score
