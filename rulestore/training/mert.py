"""Minimum error rate training (Och 2003): exact line searches over n-best lists.

One run fits the noise of a small held-out set. So the result is the mean of several runs, each
on a resample of the sentences, and a slight pull towards the first weights settles the features
of which the sentences say nothing.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rulestore.models import Floats
from rulestore.runtime.kernels import kernel
from rulestore.runtime.parallel import in_parallel
from rulestore.structures import IntArray

#: From sums of sentence statistics, along the last axis, to a score in percent.
CorpusScore = Callable[[Floats], Floats]

_RUNS, _SWEEPS = 16, 3
#: The cost of a squared unit of distance from the first weights, in points times sentences.
_PULL = 150.0


class Pool:
    """The translations of all sentences so far: their feature values and their statistics."""

    def __init__(self, values: Sequence[Floats], statistics: Sequence[Floats]) -> None:
        # (translations, features) and (translations, statistics), sentence after sentence.
        self.values = np.concatenate(values, dtype=np.float64)
        self.statistics = np.concatenate(statistics)
        self.starts = np.cumsum([0, *map(len, values)])

    def line_search(
        self, weights: Floats, direction: Floats, counts: IntArray, metric: CorpusScore
    ) -> tuple[Floats, Floats]:
        """A step into each stretch of the line on which the best translations stay the same,
        and the score there. Sentence `i` counts `counts[i]` times."""
        offsets, slopes = (np.einsum("ij,j->i", self.values, each) for each in (weights, direction))
        first = np.empty(len(counts), dtype=np.int64)
        steps, changes = np.empty(len(offsets)), np.empty((len(offsets), 3), dtype=np.int64)
        found = _envelopes(offsets, slopes, self.starts, counts, first, steps, changes)
        order = np.argsort(steps[:found], kind="stable")
        old, new, times = changes[order].T
        gains = (self.statistics[new] - self.statistics[old]) * times[:, None]
        start = (counts[:, None] * self.statistics[first]).sum(axis=0)
        scores = metric(np.cumsum(np.vstack([start, gains]), axis=0))
        bounds = np.concatenate([[-np.inf], steps[order], [np.inf]])
        # The point of each stretch that is nearest to where we are, a little inside its ends.
        margin = np.minimum(np.diff(bounds) / 2, 0.02)
        wide = margin > 1e-7
        return np.clip(0, bounds[:-1] + margin, bounds[1:] - margin)[wide], scores[wide]


def optimize(
    pool: Pool, weights: Floats, prior: Floats, metric: CorpusScore, seed: Sequence[int]
) -> Floats:
    """Better weights, starting from `weights`. `prior` is what they are pulled towards."""
    sentences = len(pool.starts) - 1

    def run(number: int) -> Floats:
        random = np.random.default_rng([*seed, number])
        counts = np.bincount(random.integers(sentences, size=sentences), minlength=sentences)
        point = weights.copy()
        for _ in range(_SWEEPS):
            mixed = random.normal(size=(len(point) // 4, len(point))) / np.sqrt(len(point))
            for direction in random.permutation(np.vstack([np.eye(len(point)), mixed])):
                steps, scores = pool.line_search(point, direction, counts, metric)
                distances = np.square(point + steps[:, None] * direction - prior).sum(axis=1)
                point += steps[np.argmax(scores - _PULL / sentences * distances)] * direction
        return point

    mean: Floats = np.mean(in_parallel(run, range(_RUNS)), axis=0)
    return mean


@kernel()
def _envelopes(
    offsets: Floats,
    slopes: Floats,
    starts: IntArray,
    counts: IntArray,
    first: IntArray,
    steps: Floats,
    changes: IntArray,
) -> int:
    """Walk along each sentence's upper envelope, and list where its best translation changes."""
    found = 0
    for sentence in range(len(counts)):
        best, end = starts[sentence], starts[sentence + 1]
        for row in range(best, end if counts[sentence] else best):
            gap = slopes[row] - slopes[best]
            if gap < -1e-9 or (gap <= 1e-9 and offsets[row] > offsets[best]):
                best = row
        first[sentence] = best
        while counts[sentence]:
            following, step = -1, np.inf
            for row in range(starts[sentence], end):
                if slopes[row] > slopes[best] + 1e-9:
                    crossing = (offsets[best] - offsets[row]) / (slopes[row] - slopes[best])
                    if crossing < step:
                        following, step = row, crossing
            if following < 0:
                break
            steps[found] = step
            changes[found, 0], changes[found, 1], changes[found, 2] = (
                best,
                following,
                counts[sentence],
            )
            best, found = following, found + 1
    return found
