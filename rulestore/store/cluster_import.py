"""An import whose work is done by a cluster. The client plans it, and commits the result.

Data passes through a scratch folder that all share. Tasks and their results only name its files.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path

from rulestore.formats import ReadOptions, splitting
from rulestore.formats.pairing.reader import require_one_standard_input
from rulestore.formats.pieces import Batch, Parsed, ParsedSide, parse_portion, refer_to, write_out
from rulestore.formats.text import STANDARD_INPUT, NamedPath, display_name, read_blocks
from rulestore.packing import Policy
from rulestore.runtime.cluster import Cluster, cluster_beside
from rulestore.runtime.errors import RulestoreError, StoreError
from rulestore.runtime.files import StrPath, attempt_in
from rulestore.runtime.reporting import forget_notices, progress
from rulestore.store.compaction import is_replaceable, supersede
from rulestore.store.database import Database
from rulestore.store.importing import Imported, Incoming, Inputs, Replacing, load_corpus
from rulestore.store.shards import Written, pack_shard
from rulestore.structures import Pairs

#: Tasks that are sent before the first has ended.
_AHEAD = 2_000
#: A store that is larger than this, beside what is added to it, is written in place by the client.
_COPIED_BYTES, _COPIED_BYTES_FOR_A_PAIR = 100_000_000, 2_000


def import_on_cluster(
    database: Database, incoming: Incoming, inputs: Inputs, replacing: Replacing, scheduler: str
) -> Imported:
    """A worker builds the store, or adds to a copy of it. The client gives that file its name."""
    with ExitStack() as stack:
        if database.path.exists():
            database.connection()  # Its lock keeps writers out from here on.
            final, before = None, _version(database.path)
        else:
            final, before = stack.enter_context(database.appearing()), None
        cluster, scratch = stack.enter_context(cluster_beside(database.path, scheduler))
        shards = packed_on(cluster, scratch, inputs, incoming.policy)
        load = partial(_load, incoming, shards, replacing, os.fspath(inputs.source))
        if before and not _is_worth_copying(database.path, shards):
            return load(database)
        with progress("Writing the store"):
            built, imported = cluster.submit(_build, scratch, database, bool(before), load).result()
        if final:
            built.rename(final)
        else:
            with database.opened_for_writing() as connection:
                if _version(database.path) != before or not is_replaceable(database.path):
                    cause = "another process wrote to the store meanwhile; run the command again"
                    raise StoreError(f"{database.path}: {cause}")
                supersede(connection, database.path, built)
        return Imported(*imported)


def _version(store: Path) -> tuple[int, ...]:
    about = store.stat()
    return about.st_ino, about.st_size, about.st_mtime_ns


def _is_worth_copying(store: Path, shards: list[Written]) -> bool:
    about, pairs = store.stat(), sum(shard.pair_count for shard in shards)
    is_own = sys.platform != "win32" and about.st_uid == os.geteuid()
    is_small = about.st_size <= _COPIED_BYTES + pairs * _COPIED_BYTES_FOR_A_PAIR
    return is_own and is_small and os.access(store, os.W_OK) and is_replaceable(store)


def packed_on(cluster: Cluster, scratch: Path, inputs: Inputs, policy: Policy) -> list[Written]:
    """The corpus's shards, in order."""
    require_one_standard_input(*inputs[:3])
    paths = [None if path is None else _reachable(path, scratch) for path in inputs[:3]]
    cluster.share(*(each.path for each in paths if each))
    sides = _parsed(cluster, scratch, [each for each in paths[:2] if each], inputs.options)
    with progress("Aligning" if inputs.links is None else "Pairing"):
        batches = cluster.submit(_pair, scratch, inputs.read, paths, sides).result()
    shards = []
    with progress("Packing", len(batches)) as advance:
        for shard in cluster.map(partial(_pack, scratch, policy), batches, _AHEAD):
            shards.append(shard)
            advance(1)
    return shards


def _reachable(path: StrPath, scratch: Path) -> NamedPath:
    """Under a name that holds in any process. What only this one can read, a pipe, is copied."""
    is_input = os.fspath(path) == STANDARD_INPUT
    real = Path(os.path.realpath(path))
    if not is_input and (os.path.isfile(real) or os.path.isdir(real)):  # noqa: PTH112, PTH113
        return NamedPath(real, display_name(path))
    if not (is_input or os.access(path, os.R_OK)):
        next(read_blocks(path))  # It says why the file cannot be read.
    copy = attempt_in(scratch)
    opening = nullcontext(sys.stdin.buffer) if is_input else Path(path).open("rb")  # noqa: SIM115
    with opening as stream, copy.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return NamedPath(copy, display_name(path))


def _parsed(
    cluster: Cluster, scratch: Path, sides: list[NamedPath], options: tuple[ReadOptions, ...]
) -> list[list[Parsed]]:
    """The portions of each side."""
    with progress("Splitting the sides"):
        split = partial(_split, scratch, splitting.PORTION_BYTES)
        splits = list(cluster.map(split, zip(sides, options, strict=True)))
    parse = partial(parse_portion, scratch)
    portions = [portion for each in splits for portion in each.portions]
    results, parsed = cluster.map(parse, portions, _AHEAD), []
    with progress("Reading", len(portions)) as advance:
        for each in splits:
            found = []
            for _ in each.portions:
                found.append(next(results))
                advance(1)
            if None in found:
                found = [cluster.submit(parse, each.whole).result()]
            parsed.append([portion for portion in found if portion])
    return parsed


def _split(scratch: Path, size: int, side: tuple[NamedPath, ReadOptions]) -> splitting.Split:
    return splitting.split_side(*side, size, attempt_in(scratch))


def _pair(
    scratch: Path,
    read: Callable[..., Iterator[Pairs]],
    paths: list[NamedPath | None],
    portions: list[list[Parsed]],
    *,
    in_full: bool = False,
) -> list[Batch]:
    """The reader of a local import, on sides that are parsed already. So it judges all alike."""
    outline = paths[2] is not None and not in_full
    source, target = (
        ParsedSide(display_name(path or ""), each, outline=outline)
        for path, each in zip(paths[:2], portions, strict=True)
    )
    batches = []
    for pairs in read(*paths, opener=lambda path, _: source if path is paths[0] else target):
        batch = refer_to(pairs, source, target, scratch)
        if batch is None and outline:
            forget_notices()
            return _pair(scratch, read, paths, portions, in_full=True)
        batches.append(batch or write_out(pairs, scratch))
    return batches


def _pack(scratch: Path, policy: Policy, batch: Batch) -> Written:
    return pack_shard(batch.read(), policy).write(attempt_in(scratch))


def _build(
    scratch: Path, database: Database, exists: bool, load: Callable[[Database], Imported]
) -> tuple[Path, Imported]:
    """`database` is this task's own, so it can be turned to another file."""
    original, database.path = database.path, attempt_in(scratch)
    if exists:
        shutil.copyfile(original, database.path)
    try:
        return database.path, load(database)
    except RulestoreError as error:
        error.args = tuple(
            each.replace(str(database.path), str(original)) if isinstance(each, str) else each
            for each in error.args
        )
        raise


def _load(
    incoming: Incoming, shards: list[Written], replacing: Replacing, origin: str, database: Database
) -> Imported:
    with database.writing(create=True) as writer:
        return load_corpus(writer, incoming, map(Written.read, shards), replacing, origin)
