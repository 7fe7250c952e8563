"""Sets the weights on held-out pairs: decode, add to the n-best lists, optimize, and again."""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from rulestore.decoding import NBest, TranslationForests, feature_names, weight_vector
from rulestore.metrics import Metric, all_metrics
from rulestore.metrics.references import Reference, announce_scoring
from rulestore.models import Floats
from rulestore.runtime.choices import Objective, SearchSettings, Tokenizer
from rulestore.runtime.errors import InputError, StoreError
from rulestore.runtime.parallel import Threads
from rulestore.runtime.reporting import log, progress
from rulestore.structures import Structure
from rulestore.training.mert import Pool, optimize
from rulestore.translation.inputs import HeldOut
from rulestore.translation.storage import save_weights, training_stamp
from rulestore.translation.streaming import TranslatorCache, in_batches
from rulestore.translation.translator import Translator, busy

#: Trees cost more to build than sentences do, so their lists are shorter.
_N_BEST = {"bleu": 100, "triple-f1": 30}


class Tuned(NamedTuple):
    objective: str
    #: The objective on the held-out pairs, with the default weights and with the new ones.
    before: float
    after: float
    weights: dict[str, float]


class _Sentence:
    """One held-out pair, with all its translations so far."""

    def __init__(self, reference: Structure) -> None:
        self.reference = reference
        self.rows: dict[bytes, int] = {}
        self.values: list[Floats] = []
        self.statistics: list[Sequence[int]] = []


def tune(
    cache: TranslatorCache,
    held_out: HeldOut,
    max_pairs: int,
    objective: Objective | None,
    settings: SearchSettings,
    rounds: int,
    seed: int,
    tokenizer: Tokenizer | None,
) -> Tuned:
    store, unread = cache.database, iter(held_out)
    stamp, translator = training_stamp(store), cache.get()
    pairs = list(islice(unread, max_pairs))
    if next(unread, None):
        log.warning("Only the first %s pairs are used; --max-pairs sets that", f"{max_pairs:,}")
    has_text = any(Reference.of(reference).text for _, reference in pairs)
    if objective == "bleu":
        cache.generator()
        if not has_text:
            raise InputError("it has no sentences for BLEU; tune for triple-f1", held_out.target)
    objective = objective or ("bleu" if translator.generator and has_text else "triple-f1")

    tuned = _best_weights(translator, pairs, objective, settings, rounds, seed, tokenizer)
    with store.writing() as writer:
        if training_stamp(writer) != stamp:
            raise StoreError(f"{store.path} was trained again meanwhile; run tune again")
        save_weights(writer, tuned.weights)
    return tuned


@busy
def _best_weights(
    translator: Translator,
    pairs: Sequence[tuple[Structure, Structure]],
    objective: Objective,
    settings: SearchSettings,
    rounds: int,
    seed: int,
    tokenizer: Tokenizer | None,
) -> Tuned:
    """The result is the best of the weights that were tried, the defaults included."""
    metric = all_metrics()[objective.replace("-", "_")]()
    if metric.reads_text:
        references = [Reference.of(target) for _, target in pairs]
        metric.tokenizer = announce_scoring(references, tokenizer)
    sentences, batches = [_Sentence(reference) for _, reference in pairs], []
    unread = iter(sentences)
    with progress("Gathering rules", len(pairs)) as advance:
        for batch in in_batches(source for source, _ in pairs):
            batches.append((translator.prepare(batch, settings), list(islice(unread, len(batch)))))
            advance(len(batch))

    weights = prior = weight_vector({})
    tried: list[tuple[float, Floats]] = []
    with progress("Tuning", rounds + 1) as advance, Threads(2) as threads:
        for number in range(rounds + 1):
            size = _N_BEST[objective] if number < rounds else 1
            search = partial(
                translator.decoder.search, weights=weights, settings=settings, n_best=size
            )
            found = threads.map(search, [forests for forests, _ in batches], ahead=1)
            best = [
                statistics
                for batch, lists in zip(batches, found, strict=True)
                for statistics in _add(translator, *batch, lists, metric, settings)
            ]
            tried.append((float(metric.score_totals(np.sum(best, axis=0))), weights))
            log.info("Round %d of %d: %s %.2f", number, rounds, objective, tried[-1][0])
            if number < rounds:
                pool = Pool(
                    [np.array(s.values) for s in sentences],
                    [np.array(s.statistics, float) for s in sentences],
                )
                weights = optimize(pool, weights, prior, metric.score_totals, (seed, number))
            advance(1)
    score, weights = max(tried, key=lambda each: each[0])
    return Tuned(
        objective, tried[0][0], score, dict(zip(feature_names(), weights.tolist(), strict=True))
    )


def _add(
    translator: Translator,
    forests: TranslationForests,
    sentences: Sequence[_Sentence],
    lists: Sequence[NBest],
    metric: Metric[Any],
    settings: SearchSettings,
) -> list[Sequence[int]]:
    """Add the new translations, and return the statistics of each sentence's first."""
    names = [list(map(bytes, np.sort(found.hyperedges).astype(np.int32))) for found in lists]
    fresh = []
    for sentence, found, own in zip(sentences, lists, names, strict=True):
        rows = [at for at, name in enumerate(own) if name not in sentence.rows]
        sentence.rows |= {own[at]: len(sentence.values) + n for n, at in enumerate(rows)}
        sentence.values += list(found.values[rows].astype(np.float32))
        fresh.append(found.hyperedges[rows])
    if any(map(len, fresh)):
        outputs = (
            translator.texts(forests, fresh)
            if metric.reads_text
            else iter(translator.trees(forests, fresh, settings))
        )
        for sentence, taken in zip(sentences, fresh, strict=True):
            reference = (
                Reference.of(sentence.reference).text if metric.reads_text else sentence.reference
            )
            sentence.statistics += metric.statistics(list(islice(outputs, len(taken))), reference)
    return [each.statistics[each.rows[own[0]]] for each, own in zip(sentences, names, strict=True)]
