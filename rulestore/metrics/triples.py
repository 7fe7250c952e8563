"""Triple F1: a tree score that needs no node alignment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from rulestore.metrics.matches import Matches
from rulestore.structures import TOP, Structure


def triples(structure: Structure) -> Counter[tuple[str, str, str]]:
    """(parent's lemma, relation, lemma) for each node, the lemmas in lower case."""
    lemmas = [node.lemma.lower() for node in structure.nodes]
    return Counter(
        ("", "root", lemma) if node.head == TOP else (lemmas[node.head], node.relation, lemma)
        for node, lemma in zip(structure.nodes, lemmas, strict=True)
    )


def triple_matches(outputs: Iterable[Structure], reference: Structure) -> list[Matches]:
    """The counts of each output against one reference, as for an n-best list."""
    expected = triples(reference)
    return [
        Matches((triples(output) & expected).total(), len(output.nodes), len(reference.nodes))
        for output in outputs
    ]


def triple_f1(outputs: Iterable[Structure], references: Iterable[Structure]) -> Matches:
    """The counts of a corpus."""
    pairs = zip(outputs, references, strict=True)
    return Matches.total(triple_matches([output], reference)[0] for output, reference in pairs)
