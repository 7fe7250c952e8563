"""An import that stays as a folder of Parquet parts. The folder lands whole or not at all."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

from rulestore.runtime.cluster import cluster_beside
from rulestore.runtime.errors import InputError, StoreError, UsageError
from rulestore.runtime.files import attempt_in, guard_output, whole_output
from rulestore.runtime.parallel import Threads, Workers, in_background
from rulestore.runtime.reporting import progress
from rulestore.store.cluster_import import packed_on
from rulestore.store.corpora import list_corpora
from rulestore.store.database import Database
from rulestore.store.importing import NO_PAIRS, Imported, Incoming, Inputs, require_name
from rulestore.store.part_writing import write_parts
from rulestore.store.parts import is_parquet_folder
from rulestore.store.shards import Written, pack_shard
from rulestore.structures import Pairs


def import_as_parts(
    path: Path, incoming: Incoming, inputs: Inputs, replace: bool, scheduler: str | None
) -> Imported:
    require_name(incoming.name)
    path = Path(os.path.realpath(path))
    incoming = _in_place_of_folder(path, incoming, replace)
    with whole_output(path, overwrite=path.exists()) as out, ExitStack() as stack:
        workers: Workers
        if scheduler is None:
            (scratch := out.with_name("work")).mkdir()
            workers = stack.enter_context(Threads(2))
            shards = _packed_here(workers, scratch, inputs, incoming)
        else:
            workers, scratch = stack.enter_context(cluster_beside(path, scheduler))
            shards = packed_on(workers, scratch, inputs, incoming.policy)
        if not shards:
            raise InputError(NO_PAIRS, inputs.source)
        write_parts(workers, scratch, incoming, shards, out)
    return Imported(incoming.name, sum(shard.pair_count for shard in shards))


def _in_place_of_folder(path: Path, incoming: Incoming, replace: bool) -> Incoming:
    """Only an empty folder is replaced, or on request one of this corpus and nothing else."""
    guard_output(path, overwrite=True)
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return incoming
    files = filter(Path.is_file, path.rglob("*"))
    if not is_parquet_folder(path) or any(file.suffix != ".parquet" for file in files):
        raise UsageError(f"{path} exists, and --parts makes a new folder; name another")
    with closing(Database(path)) as old:
        held = list_corpora(old)
    if [corpus.name for corpus in held] != [incoming.name]:
        names = ", ".join(repr(corpus.name) for corpus in held) or "no corpus"
        raise StoreError(f"{path} holds {names}, and a folder takes no further corpus")
    if not replace:
        raise StoreError(f"{path} holds {incoming.name!r} already; give --replace to replace it")
    return incoming._replace(languages=incoming.languages or held[0].languages)


def _packed_here(
    threads: Workers, scratch: Path, inputs: Inputs, incoming: Incoming
) -> list[Written]:
    def pack(pairs: Pairs) -> Written:
        return pack_shard(pairs, incoming.policy).write(attempt_in(scratch))

    shards = []
    with in_background(inputs.pairs()) as read, progress("Importing pairs") as advance:
        for shard in threads.map(pack, read, ahead=1):
            shards.append(shard)
            advance(shard.pair_count)
    return shards
