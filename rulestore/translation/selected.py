"""Translation with the small grammar of `select`, or with its baseline dictionary alone."""

from collections.abc import Iterable, Iterator
from itertools import count

from rulestore.runtime.reporting import log
from rulestore.store import Reader
from rulestore.structures import Structure
from rulestore.translation.results import Translation
from rulestore.translation.storage import is_trained
from rulestore.translation.streaming import TranslatorCache, in_batches
from rulestore.translation.translator import Translator


def translate_selected(
    cache: TranslatorCache, structures: Iterable[Structure], *, rules: bool
) -> Iterator[Translation]:
    store = cache.database
    if is_trained(store):
        return _transfer(store, structures, cache.get(), rules)
    log.info("These are structures only. For sentences, run `rulestore train %s`.", store.path)
    return _transfer(store, structures, None, rules)


def _transfer(
    store: Reader, structures: Iterable[Structure], translator: Translator | None, rules: bool
) -> Iterator[Translation]:
    from rulestore.open_rules import load_grammar

    grammar, numbers = load_grammar(store, rules=rules), count()
    for batch in in_batches(structures):
        results = list(grammar.transfer(batch))
        targets = [each.structure for each in results]
        if translator and translator.generator:
            passed = [
                {
                    node: translator.decoder.written_form(source.nodes[origin])
                    for node, origin in enumerate(result.origins)
                    if result.passed[node]
                }
                for source, result in zip(batch, results, strict=True)
            ]
            origins = [each.origins for each in results]
            targets = translator.generator.generate(targets, origins, passed)
        for source, target, result in zip(batch, targets, results, strict=True):
            yield Translation(source, target, result.covered, number=next(numbers))
