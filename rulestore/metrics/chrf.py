"""chrF, by sacreBLEU, with letter case ignored."""

from collections.abc import Sequence

from rulestore.metrics.base import Metric, Score


class Chrf(Metric[str]):
    name = "chrf"
    reads_text = True

    def score(self, statistics: Sequence[tuple[str, str]]) -> Score:
        from sacrebleu.metrics.chrf import CHRF

        chrf, (outputs, references) = CHRF(lowercase=True), zip(*statistics, strict=True)
        score = chrf.corpus_score(outputs, [references]).score
        return Score(float(score), str(chrf.get_signature()))
