"""Whether two systems' scores differ by more than chance."""

from collections.abc import Sequence
from typing import Any

from sacrebleu.metrics import CHRF
from sacrebleu.significance import PairedTest

from rulestore.metrics.tokenizers import sacrebleu_with
from rulestore.runtime.choices import Tokenizer
from rulestore.runtime.reporting import quieted


def paired_bootstrap(
    outputs: Sequence[str], others: Sequence[str], references: Sequence[str], tokenizer: Tokenizer
) -> dict[str, float]:
    """The other system's BLEU and chrF, each with its p-value, from sacreBLEU's 1,000 resamples."""
    metrics = {"bleu": sacrebleu_with(tokenizer), "chrf": CHRF(lowercase=True)}
    with quieted("sacrebleu"):
        test = PairedTest([("one", outputs), ("other", others)], metrics, [references], "bs")
        results: list[Any] = list(test()[1].values())[1:]
    found: dict[str, float] = {}
    for name, (one, other) in zip(metrics, results, strict=True):
        # sacreBLEU counts only the resamples that differ by more, so equal scores get its lowest.
        p_value = 1.0 if one.score == other.score else other.p_value
        found |= {f"against_{name}": float(other.score), f"{name}_p_value": float(p_value)}
    return found
