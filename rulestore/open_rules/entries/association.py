"""The one test that decides what a rule mentions."""

from math import log

import numpy as np
import numpy.typing as npt

_Counts = npt.NDArray[np.int64] | int

#: The log-likelihood ratio at which chance has odds of 1 in 1,000.
THRESHOLD = 10.83


def is_raised(hits: int, trials: int, other_hits: int, other_trials: int, factor: float) -> bool:
    """Whether the first rate is significantly above the other, and by this factor at least."""
    other_hits = min(other_hits, other_trials)
    if not (trials and other_trials) or hits * other_trials < factor * other_hits * trials:
        return False
    together = _log_likelihood(hits + other_hits, trials + other_trials)
    apart = _log_likelihood(hits, trials) + _log_likelihood(other_hits, other_trials)
    return 2 * (apart - together) >= THRESHOLD


def strengths(
    hits: _Counts, trials: _Counts, all_hits: _Counts, all_trials: _Counts
) -> npt.NDArray[np.float64]:
    """The same test for many subsets of some trials: each one's ratio, or 0 where it fails.

    A subset must have the rest's rate `doubled`.
    """
    hits, trials, all_hits, all_trials = np.broadcast_arrays(hits, trials, all_hits, all_trials)
    rest, rest_trials = all_hits - hits, all_trials - trials
    cells = [hits, trials - hits, rest, rest_trials - rest, all_trials]
    terms = np.array([*cells, trials, rest_trials, all_hits, all_trials - all_hits], float)
    terms *= np.log(np.maximum(terms, 1))
    ratios = 2 * (terms[:5].sum(axis=0) - terms[5:].sum(axis=0))
    rate, usual = hits / np.maximum(trials, 1), rest / np.maximum(rest_trials, 1)
    return np.where((ratios >= THRESHOLD) & (rate >= doubled(usual)), ratios, 0)


def doubled(rate: float | npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """Twice a rate, or that with half its misses if this is less."""
    return np.add(rate, np.minimum(rate, (1 - rate) / 2))


def _log_likelihood(hits: int, trials: int) -> float:
    return sum(count * log(count / trials) for count in (hits, trials - hits) if count > 0)
