"""BLEU, by sacreBLEU, with letter case ignored."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from rulestore.metrics.base import Metric, Score
from rulestore.metrics.tokenizers import sacrebleu_with

_ORDER = 4


class Bleu(Metric[str]):
    name = "bleu"
    reads_text = True

    def statistics(self, outputs: Iterable[str], reference: str) -> list[list[int]]:
        """The n-grams matched of each size, those proposed, and the reference's length."""
        tokenize = sacrebleu_with(self.tokenizer).tokenizer

        def ngrams(text: str) -> list[Counter[tuple[str, ...]]]:
            words = tokenize(text.lower().rstrip()).split()
            shifted = [words[start:] for start in range(_ORDER)]
            return [Counter(zip(*shifted[:size], strict=False)) for size in range(1, _ORDER + 1)]

        # sacreBLEU would count the reference's n-grams again for each output of an n-best list.
        due, found = ngrams(reference), []
        for own in map(ngrams, outputs):
            both = zip(own, due, strict=True)
            matched = [
                sum([min(a[each], b[each]) for each in a.keys() & b.keys()]) for a, b in both
            ]
            found.append([*matched, *(each.total() for each in own), due[0].total()])
        return found

    def score(self, statistics: Sequence[list[int]]) -> Score:
        bleu, totals = sacrebleu_with(self.tokenizer), np.sum(statistics, axis=0).tolist()
        matched, proposed = totals[:_ORDER], totals[_ORDER:-1]
        found = bleu.compute_bleu(matched, proposed, proposed[0], totals[-1], bleu.smooth_method)
        bleu.num_refs = 1
        return Score(float(found.score), str(bleu.get_signature()))

    def score_totals(self, totals: npt.NDArray[Any]) -> npt.NDArray[Any]:
        """As in sacreBLEU, the first size with no match counts half of one, the next a quarter."""
        matched, proposed = totals[..., :_ORDER], np.maximum(totals[..., _ORDER:-1], 1)
        if not matched.all():
            matched = np.where(matched > 0, matched, 0.5 ** np.cumsum(matched == 0, axis=-1))
        brevity = np.minimum(0, 1 - totals[..., -1] / proposed[..., 0])
        scores: npt.NDArray[Any] = np.log(matched / proposed).mean(axis=-1) + brevity
        return 100 * np.exp(scores)
