"""Translates batches of structures with one store's models."""

import gc
import threading
from collections.abc import Iterator, Sequence
from contextlib import ContextDecorator, ExitStack
from functools import cached_property
from itertools import islice

from threadpoolctl import ThreadpoolController

from rulestore.decoding import Decoder, NBest, TranslationForests, feature_names, weight_vector
from rulestore.decoding.rules.book import RuleBook
from rulestore.decoding.trees import structures as trees_of
from rulestore.generation import Generator
from rulestore.hypergraphs.hypergraph import WORD
from rulestore.models import NgramModel
from rulestore.runtime.choices import SearchSettings
from rulestore.runtime.memory import call_allocator
from rulestore.store import Database
from rulestore.structures import IntArray, Structure
from rulestore.translation.options import Options
from rulestore.translation.results import RuleUse, Translation
from rulestore.translation.storage import Models, load_weights


class _Busy(ContextDecorator):
    """While any thread decodes, garbage is not collected and BLAS keeps to one thread.

    A batch makes many tuples and no cycles, and its matrices are too small to share out.
    """

    def __init__(self) -> None:
        self._lock, self._threads, self._undo = threading.Lock(), 0, ExitStack()

    @cached_property
    def _pools(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            self._threads += 1
            if self._threads == 1:
                self._undo.enter_context(self._pools.limit(limits=1, user_api="blas"))
                if gc.isenabled():
                    gc.disable()
                    self._undo.callback(gc.enable)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._threads -= 1
            if not self._threads:
                self._undo.close()


busy = _Busy()
#: The kinds of model, by generator and networks, whose kernels this process has compiled.
_warmed_up: set[tuple[bool, bool]] = set()


class Translator:
    def __init__(self, store: Database, models: Models) -> None:
        self._store, self._lock = store, threading.Lock()
        self._book: tuple[object, RuleBook] | None = None
        transfer, generation = models.transfer, models.generation
        self.generator = None
        if generation is not None:
            self.generator = Generator(generation, transfer.word_choice.lexicon.vocabulary)
        self.decoder = Decoder(
            transfer,
            generation.string_model if generation else NgramModel.empty(),
            self.generator.inflector if self.generator else None,
        )

    def prepare(
        self, structures: Sequence[Structure], settings: SearchSettings
    ) -> TranslationForests:
        """With the rules that the store has now."""
        with self._lock:
            version = self._store.version()
            if self._book is None or self._book[0] != version:
                self._book = version, RuleBook(self._store)
            book = self._book[1]
        return self.decoder.prepare(book, structures, settings)

    @busy
    def translate(
        self, structures: Sequence[Structure], options: Options
    ) -> list[list[Translation]]:
        """The n best translations of each structure."""
        if not structures:
            return []
        # Cached rules lie among the arrays of earlier batches, and would keep their pages.
        call_allocator("malloc_trim", 0)
        weights = weight_vector(load_weights(self._store) | dict(options.weights))
        forests = self.prepare(structures, options.settings)
        lists = self.decoder.search(forests, weights, options.settings, options.n_best)
        targets = self.trees(forests, [each.hyperedges for each in lists], options.settings)
        if self.generator:
            targets = [each if each.text else self.generator.write(each) for each in targets]
        rules: Sequence[tuple[RuleUse, ...]] = [()] * len(targets)
        if options.explain:
            from rulestore.translation.explanation import explain

            rules = explain(self._store, forests, lists, weights)
        made = zip(targets, rules, strict=True)
        return [
            _distinct(source, found, list(islice(made, len(found.scores))))
            for source, found in zip(structures, lists, strict=True)
        ]

    def trees(
        self, forests: TranslationForests, taken: Sequence[IntArray], settings: SearchSettings
    ) -> list[Structure]:
        return trees_of(self.decoder.model, forests, taken, settings)

    def texts(self, forests: TranslationForests, taken: Sequence[IntArray]) -> Iterator[str]:
        """The sentences alone, which cost far less than the trees."""
        assert self.generator is not None
        listed = forests.listed(taken).without_doubles()
        words = map(listed.labels.word, listed.column(WORD).tolist())
        return (
            self.generator.text(list(islice(words, size))) for size in listed.yields.sizes.tolist()
        )

    def warm_up(self, example: Structure) -> None:
        """Have the kernels compiled and cached, so that a first `translate` does not wait."""
        parts = self.generator is not None, self.decoder.model.networks is not None
        if parts not in _warmed_up:
            self.translate([example], Options())
            _warmed_up.add(parts)


def _distinct(
    source: Structure, found: NBest, made: list[tuple[Structure, tuple[RuleUse, ...]]]
) -> list[Translation]:
    distinct: dict[object, Translation] = {}
    for (target, uses), own, score in zip(
        made, found.values.tolist(), found.scores.tolist(), strict=True
    ):
        values = dict(zip(feature_names(), own, strict=True))
        translation = Translation(
            source,
            target,
            covered=len(source.nodes) - round(values["passed_word_penalty"]),
            connected=not values["fragmented_structure_penalty"],
            rank=len(distinct) + 1,
            score=score,
            features=values,
            rules=uses,
        )
        distinct.setdefault((target.text or "").lower() or _content(target), translation)
    return list(distinct.values())


def _content(structure: Structure) -> object:
    """Equal for two structures that differ only in the order of their nodes."""
    below: dict[int, int] = {}
    for number in reversed(structure.preorder()):
        node = structure.nodes[number]
        children = sorted(below[child] for child in structure.children[number])
        below[number] = hash((node.lemma, node.relation, node.features, *children))
    return below[structure.top]
