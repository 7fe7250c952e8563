"""N-gram models with interpolated, modified Kneser-Ney smoothing, over strings or over trees.

A *window* is a word followed by its context, nearest first, with `ABSENT` past the start. The
context may be the words to the left, or the parent and the grandparent.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from rulestore.models.keys import ABSENT, Floats, Keys, KeyTable, extend, find, key_of
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray

# No word holds a line break, so no word can be taken for one of these.
START = key_of("\n<s>")
END = key_of("\n</s>")
#: A model that has this word scores every word that it lacks as this one.
UNKNOWN = key_of("<unk>")

_FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)


@dataclass(frozen=True, eq=False)
class NgramModel:
    order: int
    keys: Keys
    #: (keys + 1, 2): natural logs of each n-gram's probability and back-off weight. The last
    #: row is for the unknown word.
    values: Floats

    @classmethod
    @cache
    def empty(cls) -> NgramModel:
        """The model that gives every word a log probability of 0."""
        return cls(1, np.zeros(0, dtype=np.int64), np.zeros((1, 2), dtype=np.float32))

    @classmethod
    def estimate(cls, windows: Keys) -> NgramModel:
        if not len(windows):
            return cls.empty()
        levels = _levels(windows)
        # The unknown word takes one share of the uniform distribution under the unigrams.
        uniform = 1 / (len(levels[0].keys) + 1)
        probabilities, contexts, weights = [np.array([uniform])], [], []
        for level in levels:
            context, context_of = np.unique(level.contexts, return_inverse=True)
            discounts = _discounts(level.counts)
            totals = np.bincount(context_of, level.counts)
            weight = np.bincount(context_of, discounts) / totals
            lower = weight[context_of] * probabilities[-1][level.suffixes]
            probabilities.append((level.counts - discounts) / totals[context_of] + lower)
            contexts.append(context)
            weights.append(weight)

        keys = np.concatenate([*(level.keys for level in levels), [START]])
        unknown = weights[0][0] * uniform
        values = np.ones((len(keys) + 1, 2))
        values[:, 0] = np.concatenate([*probabilities[1:], [unknown, unknown]])
        table = KeyTable(keys)
        for context, weight in zip(contexts[1:], weights[1:], strict=True):
            values[table.find(context), 1] = weight
        return cls(windows.shape[1], keys, np.log(values).astype(np.float32))

    @cached_property
    def arrays(self) -> tuple[Keys, Floats]:
        """The first two arguments of `log_probability`."""
        return KeyTable(self.keys).slots, self.values

    def score(self, word: int, context: Sequence[int]) -> float:
        known = np.array(context[: self.order - 1], dtype=np.int64)
        return float(log_probability(*self.arrays, word, known, len(known)))


@kernel(_nrt=False)
def log_probability(slots: Keys, values: Floats, word: int, context: Keys, length: int) -> float:
    """The log probability of a word after the first `length` words of the context."""
    row, is_open = find(slots, word), find(slots, UNKNOWN) >= 0
    score, matched = float(values[row, 0]), 0
    key = UNKNOWN if is_open and row < 0 else word
    # A pruned model may hold an n-gram without its suffix, so a miss does not end the walk.
    for size in range(length):
        key = extend(key, _known(slots, context[size]) if is_open else context[size])
        row = find(slots, key)
        if row >= 0:
            score, matched = float(values[row, 0]), size + 1
    for size in range(length):
        before = _known(slots, context[size]) if is_open else context[size]
        key = extend(key, before) if size else before
        if size >= matched:
            score += values[find(slots, key), 1]
    return score


@kernel()
def _known(slots: Keys, word: int) -> int:
    return word if word in (START, ABSENT) or find(slots, word) >= 0 else UNKNOWN


@dataclass
class _Level:
    """The distinct n-grams of one length."""

    keys: Keys
    contexts: Keys
    #: Each one's place in the level below, once its farthest word is gone.
    suffixes: IntArray
    counts: IntArray


def _levels(windows: Keys) -> list[_Level]:
    levels: list[_Level] = []
    rows = np.arange(len(windows))
    grams, contexts, suffixes = windows[:, 0], np.zeros_like(rows), np.zeros_like(rows)
    for size in range(1, windows.shape[1] + 1):
        keys, gram_of = np.unique(grams, return_inverse=True)
        example = np.empty(len(keys), dtype=np.int64)
        example[gram_of] = np.arange(len(rows))
        further = windows[rows, size] if size < windows.shape[1] else np.zeros_like(rows)
        longer = further != ABSENT
        # An n-gram counts its distinct extensions, or its occurrences where it can have none.
        counts = np.bincount(gram_of[~longer], minlength=len(keys))
        if levels:
            levels[-1].counts += np.bincount(suffixes[example], minlength=len(levels[-1].keys))
        levels.append(_Level(keys, contexts[example], suffixes[example], counts))

        rows, further, suffixes = rows[longer], further[longer], gram_of[longer]
        grams = extend(grams[longer], further)
        contexts = further if size == 1 else extend(contexts[longer], further)
    return levels


def _discounts(counts: IntArray) -> Floats:
    """What each count gives up, by Chen and Goodman's estimate where the data allow it."""
    seen = np.bincount(np.minimum(counts, 5), minlength=6)
    discounts = np.array(_FALLBACK_DISCOUNTS)
    if seen[1:5].all():
        ratio = seen[1] / (seen[1] + 2 * seen[2])
        estimated = [
            count - (count + 1) * ratio * seen[count + 1] / seen[count] for count in (1, 2, 3)
        ]
        if min(estimated) > 0:
            discounts[1:] = estimated
    return discounts[np.minimum(counts, 3)]
