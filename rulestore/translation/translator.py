"""Translates batches of structures with one store's models."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby

from rulestore.decoding import Decoder, Hypothesis, feature_names, weight_vector
from rulestore.decoding.rules import StoredRules
from rulestore.generation import Generator
from rulestore.models import NgramModel
from rulestore.store import Reader
from rulestore.structures import Structure
from rulestore.translation.explanation import explain
from rulestore.translation.options import Options
from rulestore.translation.results import Translation
from rulestore.translation.storage import Models, load_weights


@contextmanager
def without_collection() -> Iterator[None]:
    """A batch makes a million tuples and no cycles. Collecting would add a third to its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Translator:
    def __init__(self, store: Reader, models: Models) -> None:
        self._store = store
        transfer, generation = models.transfer, models.generation
        self.generator = None
        if generation is not None:
            self.generator = Generator(generation, transfer.word_choice.lexicon.vocabulary)
        self.decoder = Decoder(
            transfer,
            StoredRules(store),
            generation.string_model if generation else NgramModel.empty(),
            self.generator.inflector if self.generator else None,
        )

    @without_collection()
    def translate(
        self, structures: Sequence[Structure], options: Options
    ) -> list[list[Translation]]:
        """The n best translations of each structure."""
        if not structures:
            return []
        weights = weight_vector(load_weights(self._store) | dict(options.weights))
        settings = options.settings
        hypotheses = [
            hypothesis
            for forest in self.decoder.prepare(structures, settings)
            for hypothesis in self.decoder.search(forest, weights, settings, options.n_best)
        ]
        targets = self.decoder.structures(hypotheses, settings)
        if self.generator:
            targets = list(map(self.generator.write, targets))
        rules = (
            explain(self._store, hypotheses, weights) if options.explain else [()] * len(targets)
        )

        results = []
        for _, found in groupby(
            zip(hypotheses, targets, rules, strict=True), lambda each: each[0].forest
        ):
            distinct: dict[object, Translation] = {}
            for hypothesis, target, uses in found:
                source = hypothesis.forest.structure
                values = dict(zip(feature_names(), hypothesis.values.tolist(), strict=True))
                translation = Translation(
                    source,
                    target,
                    covered=len(source.nodes) - round(values["passed_word_penalty"]),
                    connected=not hypothesis.derivation.fragments,
                    rank=len(distinct) + 1,
                    score=hypothesis.score,
                    features=values,
                    rules=uses,
                )
                distinct.setdefault(target.text or _content(target), translation)
            results.append(list(distinct.values()))
        return results

    def text(self, hypothesis: Hypothesis) -> str:
        """The sentence alone, which costs far less than the tree."""
        assert self.generator is not None
        words = hypothesis.forest.graph.words(hypothesis.derivation)
        return self.generator.text([each.word for each in words if each.word])

    def warm_up(self, example: Structure) -> None:
        """Have the kernels compiled and cached, so that a first `translate` does not wait."""
        self.translate([example], Options())


def _content(structure: Structure) -> object:
    """Equal for two structures that differ only in the order of their nodes."""
    below: dict[int, int] = {}
    for number in reversed(structure.preorder()):
        node = structure.nodes[number]
        children = sorted(below[child] for child in structure.children[number])
        below[number] = hash((node.lemma, node.relation, node.features, *children))
    return below[structure.top]
