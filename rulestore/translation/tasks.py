"""Translating, generating and evaluating with one store, from structures to results."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import tee

from rulestore.metrics import evaluation
from rulestore.runtime.choices import Output, Tokenizer
from rulestore.runtime.errors import UsageError
from rulestore.runtime.reporting import progress
from rulestore.store import Database
from rulestore.store.word_for_word import word_for_word_dictionary
from rulestore.structures import Structure
from rulestore.translation.inputs import HeldOut, is_placeholder, placeholder, with_placeholders
from rulestore.translation.options import Options
from rulestore.translation.results import Translation, with_distinct_ids
from rulestore.translation.selected import translate_selected
from rulestore.translation.streaming import TranslatorCache, in_batches, translate_stream


def translate(
    cache: TranslatorCache,
    structures: Iterable[Structure],
    to: Output,
    options: Options,
    jobs: int | None,
    scheduler: str | None = None,
) -> Iterator[Translation]:
    """A store that cannot give what is asked is refused at the call, before any result."""
    if to == "text":
        cache.generator()
    if options.using == "packed":
        results = translate_stream(cache, structures, options, jobs, scheduler)
    elif scheduler is None:
        results = translate_selected(cache, structures, rules=options.using == "selected")
    else:
        raise UsageError(f"a cluster runs the main decoder only, not {options.using} rules")
    return with_distinct_ids(
        replace(each, to=to, listed=options.n_best > 1) for each in with_placeholders(results)
    )


def generate(cache: TranslatorCache, structures: Iterable[Structure]) -> Iterator[Structure]:
    generator = cache.generator()
    return (
        placeholder(given.id, "") if is_placeholder(given) else generated
        for batch in in_batches(structures)
        for given, generated in zip(batch, generator.generate(batch), strict=True)
    )


def evaluate(
    cache: TranslatorCache,
    pairs: HeldOut,
    options: Options,
    jobs: int | None,
    tokenizer: Tokenizer | None,
    against: Sequence[str],
) -> evaluation.Scores:
    one, other, third = tee(pairs, 3)
    results = translate(cache, (source for source, _ in one), "json", options, jobs)
    with ExitStack() as stack:
        rival = None
        if against:
            path, changed = options.changed(against)
            store = (
                cache
                if path is None
                else TranslatorCache(stack.enter_context(closing(Database(path))))
            )
            rival = (
                each.text or ""
                for each in translate(store, (source for source, _ in third), "text", changed, jobs)
            )
        del third
        advance = stack.enter_context(progress("Translating"))
        counted = (each for each in results if advance(1) is None)
        scored = zip(counted, (reference for _, reference in other), strict=True)
        return evaluation.evaluate(
            scored, word_for_word_dictionary(cache.database), tokenizer, rival
        )
