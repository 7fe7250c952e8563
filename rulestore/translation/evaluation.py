"""Scores translations against references, beside the word-for-word baseline."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from rulestore.metrics import Matches, tree_matches, triple_matches
from rulestore.metrics.strings import bleu, chrf, nist
from rulestore.metrics.tokenizers import Tokenizer
from rulestore.store import Reader
from rulestore.structures import Structure
from rulestore.translation.options import Translation
from rulestore.translation.references import Reference, announce_scoring


class Scores(NamedTuple):
    """In percent, but for NIST. The string scores are None where a side has no words."""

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


def evaluate(
    store: Reader, results: Iterable[tuple[Translation, Structure]], tokenizer: Tokenizer | None
) -> Scores:
    dictionary = word_for_word_dictionary(store)
    triples, trees, baseline, outputs, references = [], [], [], [], []
    covered = nodes = connected = 0
    for translation, reference in results:
        output, source = translation.structure, translation.source
        swapped = (
            node._replace(lemma=dictionary.get(node.lemma, node.lemma)) for node in source.nodes
        )
        triples += triple_matches([output], reference)
        baseline += triple_matches([Structure(tuple(swapped))], reference)
        trees += tree_matches([output], reference)
        outputs.append(translation.text or "")
        references.append(Reference.of(reference))
        covered, nodes = covered + translation.covered, nodes + len(source.nodes)
        connected += translation.connected

    tree = Matches.total(trees)
    scores = Scores(
        len(outputs),
        Matches.total(triples).f1,
        Matches.total(baseline).f1,
        tree.precision,
        tree.recall,
        tree.f1,
        100 * covered / nodes,
        100 * connected / len(outputs),
    )
    texts = [each.text for each in references]
    if not (any(outputs) and any(texts)):
        return scores
    tokenizer = announce_scoring(references, tokenizer)
    by_words, by_characters = bleu(outputs, texts, tokenizer), chrf(outputs, texts)
    return scores._replace(
        bleu=by_words.score,
        chrf=by_characters.score,
        nist=nist(outputs, texts, tokenizer),
        bleu_signature=by_words.signature,
        chrf_signature=by_characters.signature,
    )


def word_for_word_dictionary(store: Reader) -> dict[str, str]:
    counted = "SELECT source_lemma, target_lemma, count(*) AS links FROM links GROUP BY ALL"
    best = "first(target_lemma ORDER BY links DESC, target_lemma)"
    return dict(store.rows(f"SELECT source_lemma, {best} FROM ({counted}) GROUP BY source_lemma"))
