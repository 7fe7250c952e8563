"""Translates a stream of structures in batches, in order, in this process and in helpers."""

import multiprocessing
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from queue import Queue

from rulestore.generation import Generator
from rulestore.runtime.cluster import Cluster
from rulestore.runtime.errors import RulestoreError, StoreError
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.parallel import Threads, cores
from rulestore.store import Database
from rulestore.structures import Structure
from rulestore.translation.options import Options
from rulestore.translation.results import Translation
from rulestore.translation.storage import load_models, note_if_changed, training_stamp
from rulestore.translation.translator import Translator

Batch = Sequence[Structure]
Results = list[list[Translation]]

#: Source nodes in a batch. The first batches are small, so that the first results come soon.
_FIRST_BATCH, _FULL_BATCH = 100, 1_000
#: A helper process pays for its start only if there are this many nodes to translate.
_WORTH_A_HELPER = 3_000
_HELPER_BYTES = 800_000_000
#: Threads share the models, and two keep two cores mostly busy. More would wait for each other.
_THREADS = 2
#: A helper has one core, so pools of threads would only cost it memory.
_ONE_THREAD = dict.fromkeys(["POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "MALLOC_ARENA_MAX"], "1")


class TranslatorCache:
    """One store's translator, loaded again only when the store is trained again. Thread-safe."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._lock = threading.Lock()
        self._loaded: tuple[str, Translator] | None = None

    def get(self) -> Translator:
        with self._lock:
            stamp = training_stamp(self.database)
            if self._loaded is None or self._loaded[0] != stamp:
                self._loaded = stamp, Translator(self.database, load_models(self.database))
            return self._loaded[1]

    def generator(self) -> Generator:
        if (generator := self.get().generator) is None:
            raise StoreError(
                f"{self.database.path} has no word forms on its target side, so it can give "
                "structures only: choose conllu, xle or dsynts"
            )
        return generator


_worker_lock = threading.Lock()
_worker_caches: dict[Path, TranslatorCache] = {}


def translate_batch(path: Path, options: Options, structures: Batch) -> Results:
    """What a worker runs. It keeps the last store's translator, and lets go of the file."""
    with _worker_lock:
        if path not in _worker_caches:
            _worker_caches.clear()
            _worker_caches[path] = TranslatorCache(Database(path))
        cache = _worker_caches[path]
        with closing(cache.database):
            return cache.get().translate(structures, options)


def translate_stream(
    cache: TranslatorCache,
    structures: Iterable[Structure],
    options: Options,
    jobs: int | None,
    scheduler: str | None,
) -> Iterator[Translation]:
    """The work goes to a scheduler's workers, or to `jobs` processes, or else to every core."""
    training_stamp(cache.database)  # An untrained store is refused now, not at the first result.
    note_if_changed(cache.database)
    batches = in_batches(structures, options.n_best)
    remote = partial(translate_batch, cache.database.path.resolve(), options)

    def results() -> Iterator[Results]:
        if scheduler is not None:
            with Cluster(scheduler, [cache.database.path]) as cluster:
                yield from cluster.map(remote, batches)
        else:
            local = partial(cache.get().translate, options=options)
            yield from _with_helpers(local, remote, batches, *_workers(jobs))

    numbered = enumerate(chain.from_iterable(results()))
    return (replace(each, number=number) for number, best in numbered for each in best)


def in_batches(structures: Iterable[Structure], n_best: int = 1) -> Iterator[Batch]:
    batch, nodes, size = [], 0, _FIRST_BATCH
    for structure in structures:
        batch.append(structure)
        nodes += len(structure.nodes) * (1 + n_best // 20)
        if nodes >= size:
            yield batch
            batch, nodes, size = [], 0, min(4 * size, _FULL_BATCH)
    if batch:
        yield batch


def _workers(jobs: int | None) -> tuple[int, int]:
    """The threads of this process, and the helper processes."""
    threads = 1 if jobs else min(_THREADS, cores())
    # A daemon, such as a worker of a `multiprocessing.Pool`, may start no process.
    if multiprocessing.current_process().daemon:
        return threads, 0
    if jobs:
        return threads, jobs - 1
    return threads, max(0, min(cores() - threads, memory_budget() // _HELPER_BYTES - 1))


def _with_helpers(
    local: Callable[[Batch], Results],
    remote: Callable[[Batch], Results],
    batches: Iterator[Batch],
    own_threads: int,
    helpers: int,
) -> Iterator[Results]:
    """Each batch goes to whichever thread or process is free. The threads are the first to be."""
    seen, nodes = [], 0
    for batch in batches if helpers else ():
        seen.append(batch)
        if (nodes := nodes + sum(len(each.nodes) for each in batch)) >= _WORTH_A_HELPER:
            break
    batches = chain(seen, batches)
    if nodes < _WORTH_A_HELPER:
        # The first result waits for no further input, which may come slowly through a pipe.
        yield from map(local, islice(batches, 1 if own_threads > 1 else None))
        with Threads(own_threads) as threads:
            yield from threads.map(local, batches, ahead=own_threads)
        return

    # Unlike the standard pools, loky neither forks our threads nor reruns the caller's script.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    processes = ProcessPoolExecutor(helpers, env=_ONE_THREAD)
    free: Queue[Callable[[Batch], Results]] = Queue()
    for _ in range(own_threads):
        free.put(local)

    def helper(batch: Batch) -> Results:
        try:
            results: Results = processes.submit(remote, batch).result()
        except BrokenProcessPool as error:
            raise RulestoreError(
                "a helper process died, perhaps for lack of memory; try --jobs 1"
            ) from error
        return results

    def run(batch: Batch) -> Results:
        worker = free.get()
        try:
            return worker(batch)
        finally:
            free.put(worker)

    try:
        for _ in range(helpers):
            processes.submit(remote, []).add_done_callback(lambda started: free.put(helper))
        with Threads(helpers + own_threads) as threads:
            yield from threads.map(run, batches, ahead=3 * (helpers + own_threads))
    finally:
        processes.shutdown(kill_workers=True)
