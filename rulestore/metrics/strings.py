"""Scores of sentences against references: BLEU and chrF through sacreBLEU, and NIST.

All three ignore letter case. BLEU and NIST count the tokens of sacreBLEU's default tokenizer.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

_BLEU_ORDER, _NIST_ORDER = 4, 5
#: Output of two thirds of the reference's length gets half the score (Doddington 2002).
_NIST_BETA = math.log(0.5) / math.log(1.5) ** 2


class Signed(NamedTuple):
    score: float
    #: The settings that made the score, as sacreBLEU spells them.
    signature: str


def bleu(outputs: Sequence[str], references: Sequence[str]) -> Signed:
    return _signed(_bleu_metric(), outputs, references)


def chrf(outputs: Sequence[str], references: Sequence[str]) -> Signed:
    from sacrebleu.metrics.chrf import CHRF

    return _signed(CHRF(lowercase=True), outputs, references)


def nist(outputs: Sequence[str], references: Sequence[str]) -> float:
    """Each matched n-gram counts by how much it surprises, given its start, in the references."""
    seen: Counter[tuple[str, ...]] = Counter()
    matched: Counter[tuple[str, ...]] = Counter()
    proposed = [0] * _NIST_ORDER
    for output, reference in zip(map(_tokens, outputs), map(_tokens, references), strict=True):
        expected = _ngrams(reference, _NIST_ORDER)
        seen.update(expected)
        seen[()] += len(reference)
        matched.update(_ngrams(output, _NIST_ORDER) & expected)
        for size in range(min(_NIST_ORDER, len(output))):
            proposed[size] += len(output) - size
    if not matched:
        return 0.0
    information = math.fsum(
        count * math.log2(seen[gram[:-1]] / seen[gram]) / proposed[len(gram) - 1]
        for gram, count in matched.items()
    )
    return information * math.exp(_NIST_BETA * math.log(min(1, proposed[0] / seen[()])) ** 2)


def bleu_statistics(outputs: Iterable[str], reference: str) -> list[list[int]]:
    """For each output: the n-grams matched of each size, those proposed, the reference's length."""
    wanted = _tokens(reference)
    expected, rows = _ngrams(wanted, _BLEU_ORDER), []
    for tokens in map(_tokens, outputs):
        matched, found = [0] * _BLEU_ORDER, _ngrams(tokens, _BLEU_ORDER)
        for gram in found.keys() & expected.keys():
            matched[len(gram) - 1] += min(found[gram], expected[gram])
        proposed = [max(0, len(tokens) - size) for size in range(_BLEU_ORDER)]
        rows.append([*matched, *proposed, len(wanted)])
    return rows


def bleu_of(totals: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """BLEU from sums of `bleu_statistics` along the last axis. No match counts as half of one."""
    matched, proposed = totals[..., :_BLEU_ORDER], np.maximum(totals[..., _BLEU_ORDER:-1], 1)
    brevity = np.minimum(0, 1 - totals[..., -1] / proposed[..., 0])
    scores: npt.NDArray[Any] = np.log(np.maximum(matched, 0.5) / proposed).mean(axis=-1) + brevity
    return 100 * np.exp(scores)


@cache
def _bleu_metric() -> Any:
    from sacrebleu.metrics.bleu import BLEU

    # Without `force`, it warns of output that looks tokenized, which the references may well be.
    return BLEU(lowercase=True, force=True)


def _signed(metric: Any, outputs: Sequence[str], references: Sequence[str]) -> Signed:
    score = metric.corpus_score(list(outputs), [list(references)]).score
    return Signed(float(score), str(metric.get_signature()))


def _tokens(text: str) -> list[str]:
    return str(_bleu_metric().tokenizer(text.lower().rstrip())).split()


def _ngrams(tokens: list[str], order: int) -> Counter[tuple[str, ...]]:
    grams: list[tuple[str, ...]] = []
    for size in range(1, order + 1):
        grams += zip(*(tokens[start:] for start in range(size)), strict=False)
    return Counter(grams)
