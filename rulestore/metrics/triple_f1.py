"""Triple F1: a tree score that needs no node alignment."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy.typing as npt

from rulestore.metrics.base import Metric, Score
from rulestore.metrics.matches import Matches
from rulestore.structures import TOP, Structure


def _triples(structure: Structure) -> Counter[tuple[str, str, str]]:
    """(parent's lemma, relation, lemma) for each node, the lemmas in lower case."""
    lemmas = [node.lemma.lower() for node in structure.nodes]
    return Counter(
        ("", "root", lemma) if node.head == TOP else (lemmas[node.head], node.relation, lemma)
        for node, lemma in zip(structure.nodes, lemmas, strict=True)
    )


class TripleF1(Metric[Structure]):
    name = "triple_f1"

    def statistics(self, outputs: Iterable[Structure], reference: Structure) -> list[Matches]:
        expected = _triples(reference)
        return [
            Matches((_triples(output) & expected).total(), len(output.nodes), len(reference.nodes))
            for output in outputs
        ]

    def score(self, statistics: Sequence[Matches]) -> Score:
        return Score(Matches.total(statistics).f1, "case:lc")

    def score_totals(self, totals: npt.NDArray[Any]) -> npt.NDArray[Any]:
        return 200 * totals[..., 0] / (totals[..., 1] + totals[..., 2])
