"""Scores translations against references, beside the word-for-word baseline."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Protocol

from rulestore.metrics.base import Score, all_metrics
from rulestore.metrics.references import Reference, announce_scoring
from rulestore.metrics.significance import paired_bootstrap
from rulestore.metrics.triple_f1 import TripleF1
from rulestore.runtime.choices import Tokenizer
from rulestore.runtime.errors import UsageError
from rulestore.structures import Structure


class Scorable(Protocol):
    """What is read of a translation."""

    @property
    def source(self) -> Structure: ...
    @property
    def structure(self) -> Structure: ...
    @property
    def text(self) -> str | None: ...
    @property
    def covered(self) -> int: ...
    @property
    def connected(self) -> bool: ...
    @property
    def features(self) -> Mapping[str, float]: ...


class _Fields(NamedTuple):
    sentences: int
    triple_f1: float
    #: That of the source tree with each lemma swapped for the one it is most often linked to.
    word_for_word_triple_f1: float
    tree_precision: float
    tree_recall: float
    tree_f: float
    coverage: float
    connected: float
    bleu: float | None = None
    chrf: float | None = None
    nist: float | None = None
    bleu_signature: str | None = None
    chrf_signature: str | None = None


class Scores(_Fields):
    """In percent, but for NIST. The string scores are None where a side has no words.

    The tuple never grows: the scores of any further metric are attributes, and in `_asdict`.
    """

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)


def evaluate(
    results: Iterable[tuple[Scorable, Structure]],
    dictionary: Mapping[str, str],
    tokenizer: Tokenizer | None,
    rival: Iterable[str] | None = None,
) -> Scores:
    """`dictionary` gives the baseline, and `rival` another system's sentences to compare with.

    Structures are scored as they come, and are not kept.
    """
    kinds = all_metrics().values()
    statistics: dict[Any, list[Any]] = {kind(): [] for kind in kinds if not kind.reads_text}
    baseline, outputs, references = [], [], []
    covered = nodes = connected = dropped = 0
    for translation, reference in results:
        for metric, collected in statistics.items():
            collected += metric.statistics([translation.structure], reference)
        source = translation.source.nodes
        swapped = (node._replace(lemma=dictionary.get(node.lemma, node.lemma)) for node in source)
        baseline += TripleF1().statistics([Structure(tuple(swapped))], reference)
        outputs.append(translation.text or "")
        references.append(Reference.of(reference))
        covered, nodes = covered + translation.covered, nodes + len(source)
        connected += translation.connected
        dropped += round(translation.features.get("dropped_word_penalty", 0))

    found = {metric.name: metric.score(collected) for metric, collected in statistics.items()}
    further: dict[str, Any] = {"dropped_words": dropped, "passed_words": nodes - covered}
    texts = [each.text for each in references]
    if any(outputs) and any(texts):
        tokenizer = announce_scoring(references, tokenizer)
        found |= {k.name: k(tokenizer).corpus_score(outputs, texts) for k in kinds if k.reads_text}
        if rival is not None:
            further |= paired_bootstrap(outputs, list(rival), texts, tokenizer)
    elif rival is not None:
        raise UsageError("--against compares sentences, and here a side has none")
    return _scores(
        found,
        further,
        sentences=len(outputs),
        word_for_word_triple_f1=TripleF1().score(baseline).value,
        coverage=100 * covered / nodes,
        connected=100 * connected / len(outputs),
    )


def _scores(found: Mapping[str, Score], further: dict[str, Any], **fields: Any) -> Scores:
    for name, score in found.items():
        figures: dict[str, Any] = {name: score.value, **score.details}
        figures |= {f"{name}_signature": score.signature} if score.signature else {}
        (fields if name in Scores._fields else further).update(figures)
    scores = Scores(**{name: fields[name] for name in Scores._fields if name in fields})
    vars(scores).update(further)
    return scores
