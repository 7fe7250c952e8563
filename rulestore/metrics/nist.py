"""NIST (Doddington 2002), over BLEU's tokens, with letter case ignored."""

import math
from collections import Counter
from collections.abc import Sequence

from rulestore.metrics.base import Metric, Score
from rulestore.metrics.tokenizers import sacrebleu_with

_ORDER = 5
#: Output of two thirds of the reference's length gets half the score.
_BETA = math.log(0.5) / math.log(1.5) ** 2


class Nist(Metric[str]):
    name = "nist"
    reads_text = True

    def score(self, statistics: Sequence[tuple[str, str]]) -> Score:
        """A matched n-gram counts by how much it surprises, given its start, in the references."""
        from sacrebleu.metrics.helpers import extract_all_word_ngrams

        seen: Counter[tuple[str, ...]] = Counter()
        matched: Counter[tuple[str, ...]] = Counter()
        proposed = [0] * _ORDER
        split = sacrebleu_with(self.tokenizer).tokenizer
        for texts in statistics:
            (found, length), (expected, reference_length) = (
                extract_all_word_ngrams(split(text.lower().rstrip()), 1, _ORDER) for text in texts
            )
            seen.update(expected)
            seen[()] += reference_length
            matched.update(found & expected)
            for size in range(min(_ORDER, length)):
                proposed[size] += length - size
        score = math.fsum(
            count * math.log2(seen[gram[:-1]] / seen[gram]) / proposed[len(gram) - 1]
            for gram, count in matched.items()
        )
        if matched:
            score *= math.exp(_BETA * math.log(min(1, proposed[0] / seen[()])) ** 2)
        return Score(score, f"case:lc|tok:{self.tokenizer}|order:{_ORDER}")
