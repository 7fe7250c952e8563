"""The one test that decides what a rule mentions."""

from math import log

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


def _log_likelihood(hits: int, trials: int) -> float:
    return sum(count * log(count / trials) for count in (hits, trials - hits) if count > 0)
