"""Scores of sentences against references: BLEU and chrF through sacreBLEU, and NIST.

All three ignore letter case. BLEU and NIST count the tokens of one of sacreBLEU's tokenizers, by
default the one that suits the references.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np
import numpy.typing as npt

from rulestore.metrics.tokenizers import Tokenizer, choose_tokenizer
from rulestore.runtime.choices import require_one_of
from rulestore.runtime.errors import UsageError

_BLEU_ORDER, _NIST_ORDER = 4, 5
#: Output of two thirds of the reference's length gets half the score (Doddington 2002).
_NIST_BETA = math.log(0.5) / math.log(1.5) ** 2


class Signed(NamedTuple):
    score: float
    #: The settings that made the score, as sacreBLEU spells them.
    signature: str


def require_tokenizer(tokenizer: Tokenizer | None) -> None:
    """To call before the work that is to be scored."""
    if tokenizer is not None:
        require_one_of("the tokenizer", tokenizer, get_args(Tokenizer))
        try:
            _bleu_metric(tokenizer)
        except RuntimeError as error:
            extra = f"sacrebleu[{tokenizer[:2]}]"
            raise UsageError(f"the tokenizer {tokenizer} needs `pip install '{extra}'`") from error


def bleu(
    outputs: Sequence[str], references: Sequence[str], tokenizer: Tokenizer | None = None
) -> Signed:
    return _signed(_bleu_metric(tokenizer or choose_tokenizer(references)), outputs, references)


def chrf(outputs: Sequence[str], references: Sequence[str]) -> Signed:
    from sacrebleu.metrics.chrf import CHRF

    return _signed(CHRF(lowercase=True), outputs, references)


def nist(
    outputs: Sequence[str], references: Sequence[str], tokenizer: Tokenizer | None = None
) -> float:
    """Each matched n-gram counts by how much it surprises, given its start, in the references."""
    seen: Counter[tuple[str, ...]] = Counter()
    matched: Counter[tuple[str, ...]] = Counter()
    proposed = [0] * _NIST_ORDER
    split = _bleu_metric(tokenizer or choose_tokenizer(references)).tokenizer
    for texts in zip(outputs, references, strict=True):
        output, reference = (split(text.lower().rstrip()).split() for text in texts)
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


def bleu_statistics(
    outputs: Iterable[str], reference: str, tokenizer: Tokenizer
) -> list[list[int]]:
    """For each output: the n-grams matched of each size, those proposed, the reference's length."""
    metric = _bleu_metric(tokenizer, by_sentence=True)
    scores = (metric.sentence_score(output, [reference]) for output in outputs)
    return [[*score.counts, *score.totals, score.ref_len] for score in scores]


def bleu_of(totals: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """BLEU from sums of `bleu_statistics` along the last axis, for many sums at once.

    As in sacreBLEU, the first size with no match counts half of one, and the next a quarter.
    """
    matched, proposed = totals[..., :_BLEU_ORDER], np.maximum(totals[..., _BLEU_ORDER:-1], 1)
    if not matched.all():
        matched = np.where(matched > 0, matched, 0.5 ** np.cumsum(matched == 0, axis=-1))
    brevity = np.minimum(0, 1 - totals[..., -1] / proposed[..., 0])
    scores: npt.NDArray[Any] = np.log(matched / proposed).mean(axis=-1) + brevity
    return 100 * np.exp(scores)


@cache
def _bleu_metric(tokenizer: Tokenizer, *, by_sentence: bool = False) -> Any:
    from sacrebleu.metrics.bleu import BLEU

    # Without `force`, it warns of output that looks tokenized, which the references may well be.
    return BLEU(lowercase=True, force=True, tokenize=tokenizer, effective_order=by_sentence)


def _signed(metric: Any, outputs: Sequence[str], references: Sequence[str]) -> Signed:
    score = metric.corpus_score(list(outputs), [list(references)]).score
    return Signed(float(score), str(metric.get_signature()))


def _ngrams(tokens: list[str], order: int) -> Counter[tuple[str, ...]]:
    grams: list[tuple[str, ...]] = []
    for size in range(1, order + 1):
        grams += zip(*(tokens[start:] for start in range(size)), strict=False)
    return Counter(grams)
