"""`induce_rules`, with a cluster's workers counting: atoms by batch of pairs, rules by lemma."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.formats.spool import compressed
from rulestore.open_rules.entries import inducing
from rulestore.open_rules.entries.background import Background
from rulestore.open_rules.entries.counting import recurring_words
from rulestore.open_rules.entries.inducing import CountedRule
from rulestore.open_rules.entries.rows import described_rows
from rulestore.open_rules.entries.rule_counts import count_rules
from rulestore.open_rules.rules import TransferRule
from rulestore.runtime.cluster import cluster_beside
from rulestore.runtime.files import attempt_in
from rulestore.runtime.memory import batch_pairs
from rulestore.runtime.reporting import progress
from rulestore.store import Database, Reader, list_corpora, subset
from rulestore.structures import IntArray

#: There are at least this many parts of the lemmas, so that several workers have one.
_LEAST_PARTS = 4
_OFFSET = np.dtype("<i8")


class _Job(NamedTuple):
    store: Path
    corpora: tuple[str, ...]
    min_confidence: float
    #: No other job has the same.
    scratch: Path
    parts: int


#: Each worker works out the same background for itself, and keeps that of the last job.
_backgrounds: dict[_Job, Background] = {}
_lock = threading.Lock()


def induce_on_cluster(
    database: Database, store: Reader, scheduler: str
) -> tuple[list[CountedRule], pl.DataFrame]:
    """The rules, and their `described_rows`."""
    size = batch_pairs() // 2
    ids = [corpus.pairs for corpus in list_corpora(store)]
    batches = [each[start : start + size] for each in ids for start in range(0, len(each), size)]
    if not batches:
        return [], described_rows([])
    parts = max(inducing.lemma_parts(store, sum(map(len, ids))), _LEAST_PARTS)
    with cluster_beside(database.path, scheduler) as (cluster, scratch):
        job = _Job(database.path, tuple(store.corpora), store.min_confidence, scratch, parts)
        general = cluster.submit(_general_candidates, job)
        files, found = [], []
        with progress("Reading the pairs", len(batches)) as advance:
            for file in cluster.map(partial(_write_atoms, job), batches):
                files.append(file)
                advance(1)
        with progress("Choosing rules", parts) as advance:
            for chosen in cluster.map(partial(_choose, job, files), range(parts)):
                found += chosen
                advance(1)
        rules = general.result()
        counts = np.zeros((len(rules), 2), np.int64)
        for counted in cluster.map(partial(_count, job, rules), batches):
            counts += counted
        found = inducing.by_owner(found) + inducing.needed_rules(rules, counts)
        return found, cluster.submit(described_rows, found).result()


@contextmanager
def _opened(job: _Job) -> Iterator[tuple[Reader, Background]]:
    """The file is let go after each task, since the client will write to it."""
    with closing(Database(job.store)) as database:
        store = subset(database, job.corpora, job.min_confidence)
        with _lock:
            if job not in _backgrounds:
                _backgrounds.clear()
                _backgrounds[job] = Background(store, reverse=False)
            background = _backgrounds[job]
        yield store, background


def _general_candidates(job: _Job) -> list[TransferRule]:
    with _opened(job) as (_, background):
        return inducing.general_candidates(background)


def _write_atoms(job: _Job, pairs: range) -> Path:
    """The file starts with the offset of each part of the lemmas, and of its own end."""
    with _opened(job) as (store, background):
        atoms = inducing.atoms_in(store, background, np.array(pairs))
    groups = dict(iter(atoms.group_by(pl.col("lemma") % job.parts)))
    blobs = [compressed(groups.get((part,), atoms.clear())) for part in range(job.parts)]
    offsets = accumulate(map(len, blobs), initial=(job.parts + 1) * _OFFSET.itemsize)
    with (path := attempt_in(job.scratch)).open("wb") as file:
        file.writelines([np.array(list(offsets), _OFFSET).tobytes(), *blobs])
    return path


def _read_atoms(path: Path, part: int) -> pl.DataFrame:
    with path.open("rb") as file:
        file.seek(part * _OFFSET.itemsize)
        start, end = np.frombuffer(file.read(2 * _OFFSET.itemsize), _OFFSET)
        file.seek(start)
        return pl.read_ipc(file.read(end - start))


def _choose(job: _Job, files: list[Path], part: int) -> list[CountedRule]:
    atoms = pl.concat(_read_atoms(file, part) for file in files)
    with _opened(job) as (store, background):
        return inducing.chosen_rules(recurring_words(store, atoms), background)


def _count(job: _Job, rules: list[TransferRule], pairs: range) -> IntArray:
    with _opened(job) as (store, background):
        return count_rules(store, background.symbols, rules, np.array(pairs))
