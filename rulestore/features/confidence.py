"""How far a score can be trusted, given that the observations of one lemma are not independent."""

import math

import numpy as np
import polars as pl

#: For 95% intervals.
_Z = 1.96


def share_interval(by_lemma: pl.DataFrame) -> tuple[float, float]:
    """Wilson's interval, on a sample size from the jackknife, at most the number of lemmas."""
    share, variance = _jackknife(by_lemma)
    size = float(by_lemma.height)
    if variance:
        size = max(1.0, min(size, share * (1 - share) / variance))
    return _wilson(share, size)


def gain_interval(by_lemma: pl.DataFrame) -> tuple[float, float]:
    """The normal interval, with the variance from the jackknife."""
    gain, variance = _jackknife(by_lemma)
    margin = _Z * math.sqrt(variance) if by_lemma.height > 1 else 1.0
    return max(0.0, gain - margin), min(1.0, gain + margin)


def _wilson(share: float, size: float) -> tuple[float, float]:
    pull = _Z**2 / size
    centre = (share + pull / 2) / (1 + pull)
    margin = _Z * math.sqrt(share * (1 - share) / size + pull / (4 * size)) / (1 + pull)
    return max(0.0, min(share, centre - margin)), min(1.0, max(share, centre + margin))


def _jackknife(by_lemma: pl.DataFrame) -> tuple[float, float]:
    """The sum of `count` over the sum of `total`, and its variance as each lemma is left out."""
    counts, totals = (by_lemma[name].to_numpy().astype(float) for name in ("count", "total"))
    ratio = float(counts.sum() / totals.sum())
    if len(counts) < 2:
        return ratio, 0.0
    without = (counts.sum() - counts) / (totals.sum() - totals)
    return ratio, float((len(counts) - 1) * np.var(without))
