"""Builds all that `translate` needs, in bounded memory.

The store is dealt into shards of a fixed size. The first, an even sample of the whole, teaches
the models. The rules come from every shard.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from rulestore.formats import ReadOptions, read_treebanks
from rulestore.generation import GenerationModel, Surface
from rulestore.models import Keys, NgramModel
from rulestore.models.attachment import Attachment, Relations, attachment_jobs
from rulestore.models.extractor import FeatureExtractor, has_forms
from rulestore.models.feature_transfer import read_correspondences
from rulestore.models.inflection import learn_affixes
from rulestore.models.language_models import dependency_windows, read_string_model, string_windows
from rulestore.models.lemma_marks import LemmaMarks
from rulestore.models.lexical.candidates import HeldCandidates
from rulestore.models.lexical.cores import CoreChoice
from rulestore.models.lexical.lexicon import Lexicon
from rulestore.models.lexical.unknown_words import try_guesses
from rulestore.models.lexical.word_choice import WordChoice, word_choice_jobs
from rulestore.models.pieces import cut_pieces
from rulestore.models.reordering import Reordering, count_frames, reordering_jobs
from rulestore.models.sentence_models import SentenceModels, sentence_model_jobs
from rulestore.models.transfer import TransferModel
from rulestore.models.word_order import learn_word_order
from rulestore.runtime.errors import StoreError, UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.parallel import in_parallel
from rulestore.runtime.reporting import log, progress
from rulestore.store import Database, Reader, list_corpora, read_packed
from rulestore.store.languages import refuse_mixed_targets, warn_if_pooled
from rulestore.structures import IntArray
from rulestore.training.rule_book import FIXED_BYTES, Shard, all_candidates, deal, write_rule_book
from rulestore.translation.storage import Models, load_weights, save_models, save_weights
from rulestore.translation.translator import Translator

STRING_ORDER = 4
#: The memory that each word of extra text takes.
_WORD_BYTES = 1_300
#: With this many pairs, the classifiers get half of their full say over a stored rule.
_HALF_TRUSTED_PAIRS = 300


class Trained(NamedTuple):
    pairs: int
    #: The pairs that taught the models. The rules come from all pairs.
    sampled_pairs: int
    has_forms: bool


def train(
    database: Database,
    store: Reader,
    target_text: StrPath | Sequence[StrPath],
    language_model: StrPath | None,
    encoding: str | None,
    reset_weights: bool,
) -> Trained:
    """`store` is the part of `database` to learn from."""
    refuse_mixed_targets(store)
    warn_if_pooled(store)
    files = [target_text] if isinstance(target_text, str | os.PathLike) else target_text
    fingerprint, corpora = store.fingerprint(), list_corpora(store)
    if not (shards := deal(store, corpora)):
        raise StoreError(f"{store.path} is empty; run `rulestore import` first")
    with progress("Reading the pairs"):
        packed = read_packed(store, shards[0])
        if packed.pairs.links.is_empty():
            raise StoreError(f"{database.path} has no links, so there is nothing to learn from")
        forms = has_forms(packed.pairs.target)
        if language_model is not None and not forms:
            raise UsageError(f"{database.path} has no word forms for a language model to score")
        given = None if language_model is None else read_string_model(language_model, encoding)
        sample = Shard(packed, cut_pieces(packed.pairs))
    windows = _windows(sample.pieces.target, _more_text(store, shards[1:], files, encoding))
    rules = all_candidates(store, shards, sample)
    models = _learn(store, sample, HeldCandidates(rules), windows, given)
    trained = Trained(sum(map(len, shards)), len(shards[0]), forms)
    del windows

    with database.writing() as writer:
        if writer.fingerprint(store.corpora) != fingerprint:
            raise StoreError(f"{database.path} changed while it was being trained; run train again")
        if reset_weights:
            save_weights(writer, {})
        elif load_weights(writer):
            log.info("The tuned weights stay. `rulestore tune` would fit them to the new models.")
        save_models(writer, models, trained.pairs, trained.sampled_pairs, store.corpora)
        write_rule_book(writer, corpora, rules, shards, sample)
    Translator(database, models).warm_up(next(iter(packed.pairs.source)))
    return trained


def _learn(
    store: Reader,
    sample: Shard,
    rules: HeldCandidates,
    windows: tuple[Keys, Keys],
    given: NgramModel | None,
) -> Models:
    """What is only counted comes first, and then the jobs."""
    (trees, strings), pairs, pieces = windows, sample.packed.pairs, sample.pieces
    forms, lexicon, relations = (
        has_forms(pairs.target),
        Lexicon.count(pieces),
        Relations.count(pieces),
    )
    network_jobs = sentence_model_jobs(pieces) if forms else {}
    jobs: dict[str, Callable[[], Any]] = {
        **network_jobs,
        **attachment_jobs(pieces, relations),
        **word_choice_jobs(pieces, lexicon, rules),
        **reordering_jobs(pieces),
        "guess_rates": partial(try_guesses, pieces, lexicon),
        "correspondences": partial(read_correspondences, store),
        "dependency_model": partial(NgramModel.estimate, trees),
    }
    generation_jobs: dict[str, Callable[[], Any]] = {
        "word_order": partial(learn_word_order, pieces.target),
        "string_model": lambda: given or NgramModel.estimate(strings),
        "affixes": partial(learn_affixes, lexicon.vocabulary),
        "surface": partial(Surface.learn, pairs.target),
    }
    learned = _run(jobs | generation_jobs if forms else jobs)
    cores = CoreChoice(replace(lexicon, guess_rates=learned["guess_rates"]), learned["core"])
    transfer = TransferModel(
        forms,
        len(pairs) / (len(pairs) + _HALF_TRUSTED_PAIRS),
        WordChoice(cores, learned["form"], learned["insertion"]),
        Reordering(count_frames(pieces), learned["pair"], learned["placement"]),
        Attachment(relations, learned["head"], learned["relation"]),
        learned["dependency_model"],
        learned["correspondences"],
        LemmaMarks.learn(pairs.source.nodes),
        SentenceModels(**{name: learned[name] for name in network_jobs}) if network_jobs else None,
    )
    generation = GenerationModel(**{n: learned[n] for n in generation_jobs}) if forms else None
    return Models(transfer, generation)


def _more_text(
    store: Reader, shards: list[IntArray], files: Sequence[StrPath], encoding: str | None
) -> Iterator[FeatureExtractor]:
    """The user's extra target text, and then the target sides that the sample left out."""
    room = (memory_budget() - FIXED_BYTES) // _WORD_BYTES
    for file in files:
        for treebank in read_treebanks(file, ReadOptions(None, encoding), batch_size=2_000):
            if room <= 0:
                log.warning("%s is used only in part; raise --memory-limit to use more", file)
                return
            room -= treebank.nodes.height
            yield FeatureExtractor(treebank)
    for shard in shards:
        if room > 0:
            treebank = read_packed(store, shard).pairs.target
            room -= treebank.nodes.height
            yield FeatureExtractor(treebank)


def _windows(sample: FeatureExtractor, more: Iterator[FeatureExtractor]) -> tuple[Keys, Keys]:
    trees, strings = [], [np.zeros((0, STRING_ORDER), dtype=np.int64)]
    for extractor in chain([sample], more):
        trees.append(dependency_windows(extractor))
        if has_forms(extractor.treebank):
            strings.append(string_windows(extractor.form, extractor.treebank.sizes, STRING_ORDER))
    return np.concatenate(trees), np.concatenate(strings)


def _run(jobs: dict[str, Callable[[], Any]]) -> dict[str, Any]:
    """Two jobs at a time: more would multiply the memory. Each job is seeded on its own."""
    with progress("Learning the models", len(jobs)) as advance, threadpool_limits(1):

        def run(name: str) -> tuple[str, Any]:
            learned = jobs[name]()
            advance(1)
            return name, learned

        return dict(in_parallel(run, jobs, threads=2))
