"""Builds all that `translate` needs, in bounded memory.

The store is dealt into shards of a fixed size. The first, an even sample of the whole, teaches
the models. Every shard goes into the index of rule frames.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.rules import IndexBuilder
from rulestore.formats import ReadOptions, read_treebanks
from rulestore.generation import GenerationModel, Surface
from rulestore.models import Keys, NgramModel
from rulestore.models.attachment import Attachment, Relations, attachment_jobs
from rulestore.models.extractor import FeatureExtractor, has_forms
from rulestore.models.feature_transfer import read_correspondences
from rulestore.models.inflection import learn_affixes
from rulestore.models.language_models import dependency_windows, read_string_model, string_windows
from rulestore.models.lemma_marks import LemmaMarks
from rulestore.models.lexical import CoreChoice, Lexicon, WordChoice, word_choice_jobs
from rulestore.models.pieces import Pieces, cut_pieces
from rulestore.models.reordering import Reordering, count_frames, reordering_jobs
from rulestore.models.transfer import TransferModel
from rulestore.models.vocabulary import Vocabulary
from rulestore.models.word_order import learn_word_order
from rulestore.packing import PackedRules
from rulestore.runtime.errors import StoreError, UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.parallel import in_parallel
from rulestore.runtime.reporting import log, progress
from rulestore.store import Database, Reader, list_corpora, read_packed, stats
from rulestore.store.languages import refuse_mixed_targets, warn_if_pooled
from rulestore.structures import IntArray
from rulestore.translation.storage import Models, load_weights, save_models
from rulestore.translation.translator import Translator

STRING_ORDER = 4
#: The memory that training takes for each node of a shard, and for each word of extra text.
_NODE_BYTES, _WORD_BYTES = 1_600, 1_300
#: What the libraries take before any work is done.
_FIXED_BYTES = 400_000_000
#: With this many pairs, the classifiers get half of their full say over a stored rule.
_HALF_TRUSTED_PAIRS = 300


class Trained(NamedTuple):
    pairs: int
    #: The pairs that taught the models. Stored rules come from all pairs.
    sampled_pairs: int
    has_forms: bool


def train(
    database: Database,
    store: Reader,
    target_text: StrPath | Sequence[StrPath],
    language_model: StrPath | None,
    encoding: str | None,
) -> Trained:
    """`store` is the part of `database` to learn from."""
    refuse_mixed_targets(store)
    warn_if_pooled(store)
    files = [target_text] if isinstance(target_text, str | os.PathLike) else target_text
    fingerprint, shards = store.fingerprint(), _shards(store)
    with progress("Reading the pairs"):
        packed = read_packed(store, shards[0])
        if packed.pairs.links.is_empty():
            raise StoreError(f"{database.path} has no links, so there is nothing to learn from")
        forms = has_forms(packed.pairs.target)
        if language_model is not None and not forms:
            raise UsageError(f"{database.path} has no word forms for a language model to score")
        given = None if language_model is None else read_string_model(language_model, encoding)
        pieces = cut_pieces(packed.pairs)
    windows = _windows(pieces.target, _more_text(store, shards[1:], files, encoding))
    index = IndexBuilder()
    models, first_frames = _learn(store, packed, pieces, index, windows, given)
    trained = Trained(sum(map(len, shards)), len(shards[0]), forms)
    example = next(iter(packed.pairs.source))
    del packed, pieces, windows

    with database.writing() as writer:
        if writer.fingerprint(store.corpora) != fingerprint:
            raise StoreError(f"{database.path} changed while it was being trained; run train again")
        if load_weights(writer):
            log.info("The weights are back at their defaults. Run `rulestore tune` again.")
        frames = _all_frames(writer, first_frames, shards[1:], index)
        save_models(writer, models, frames, trained.pairs, trained.sampled_pairs, store.corpora)
    Translator(database, models).warm_up(example)
    return trained


def _learn(
    store: Reader,
    packed: PackedRules,
    pieces: Pieces,
    index: IndexBuilder,
    windows: tuple[Keys, Keys],
    given: NgramModel | None,
) -> tuple[Models, pl.DataFrame]:
    """The sample's models and index rows. What is only counted comes first, and then the jobs."""
    (trees, strings), target, forms = windows, packed.pairs.target, has_forms(packed.pairs.target)
    vocabulary, word_rows = Vocabulary.count(pieces.target)
    lexicon = Lexicon.count(pieces, packed.ids, vocabulary, word_rows)
    relations = Relations.count(pieces)
    jobs: dict[str, Callable[[], Any]] = {
        **attachment_jobs(pieces, relations),
        **word_choice_jobs(pieces, lexicon, word_rows),
        **reordering_jobs(pieces),
        "correspondences": partial(read_correspondences, store),
        "frames": partial(index.rows, packed, pieces),
        "dependency_model": partial(NgramModel.estimate, trees),
    }
    generation_jobs: dict[str, Callable[[], Any]] = {
        "word_order": partial(learn_word_order, pieces.target),
        "string_model": lambda: given or NgramModel.estimate(strings),
        "affixes": partial(learn_affixes, vocabulary),
        "surface": partial(Surface.learn, target),
    }
    learned = _run(jobs | generation_jobs if forms else jobs)
    transfer = TransferModel(
        forms,
        len(target) / (len(target) + _HALF_TRUSTED_PAIRS),
        WordChoice(CoreChoice(lexicon, learned["core"]), learned["form"], learned["insertion"]),
        Reordering(count_frames(pieces), learned["pair"], learned["placement"]),
        Attachment(relations, learned["head"], learned["relation"]),
        learned["dependency_model"],
        learned["correspondences"],
        LemmaMarks.learn(packed.pairs.source.nodes),
    )
    generation = GenerationModel(**{n: learned[n] for n in generation_jobs}) if forms else None
    return Models(transfer, generation), learned["frames"]


def _shards(store: Reader) -> list[IntArray]:
    totals = stats(store)
    if not totals.packed_rules:
        raise StoreError(f"{store.path} is empty; run `rulestore import` first")
    ids = np.concatenate([np.arange(c.pairs.start, c.pairs.stop) for c in list_corpora(store)])
    nodes = totals.source_nodes + totals.target_nodes
    count = min(len(ids), -(-nodes * _NODE_BYTES // (memory_budget() - _FIXED_BYTES)))
    if count == 1:
        return [ids]
    # A stride could fall in step with the corpus, and a seeded draw cannot.
    sampled = np.zeros(len(ids), dtype=bool)
    sampled[np.random.default_rng(0).choice(len(ids), -(-len(ids) // count), replace=False)] = True
    return [ids[sampled], *np.array_split(ids[~sampled], count - 1)]


def _more_text(
    store: Reader, shards: list[IntArray], files: Sequence[StrPath], encoding: str | None
) -> Iterator[FeatureExtractor]:
    """The user's extra target text, and then the target sides that the sample left out."""
    room = (memory_budget() - _FIXED_BYTES) // _WORD_BYTES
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
    with progress("Learning the models", len(jobs)) as advance:

        def run(name: str) -> tuple[str, Any]:
            learned = jobs[name]()
            advance(1)
            return name, learned

        return dict(in_parallel(run, jobs, threads=2))


def _all_frames(
    store: Reader, first: pl.DataFrame, shards: list[IntArray], index: IndexBuilder
) -> Iterator[pl.DataFrame]:
    yield first
    with progress("Indexing the rules", len(shards)) as advance:
        for shard in shards:
            packed = read_packed(store, shard)
            yield index.rows(packed, cut_pieces(packed.pairs))
            advance(1)
