"""An import whose work is done by a cluster. The client plans it, and commits the result.

Data passes through a scratch folder that all share. Tasks and their results only name its files.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

from rulestore.formats import ReadOptions, splitting
from rulestore.formats.pairing.reader import require_one_standard_input
from rulestore.formats.pieces import Batch, Parsed, ParsedSide, parse_portion, refer_to, write_out
from rulestore.formats.text import STANDARD_INPUT, NamedPath, display_name, read_blocks
from rulestore.packing import Policy
from rulestore.runtime.cluster import Cluster
from rulestore.runtime.files import StrPath, attempt_in, scratch_beside
from rulestore.runtime.remote import forget_notices
from rulestore.runtime.reporting import progress
from rulestore.store.database import Database
from rulestore.store.importing import Imported, Incoming, Inputs, Replacing, load_corpus
from rulestore.store.shards import Written, pack_shard
from rulestore.structures import Pairs

#: Tasks that are sent before the first has ended.
_AHEAD = 2_000


def import_on_cluster(
    database: Database, incoming: Incoming, inputs: Inputs, replacing: Replacing, scheduler: str
) -> Imported:
    """A worker builds a new store. One that exists is written only by the process that locks it."""
    with ExitStack() as stack:
        final = None if database.path.exists() else stack.enter_context(database.appearing())
        cluster, scratch = stack.enter_context(cluster_beside(database.path, scheduler))
        if final is None:
            cluster.share(database.path)
        shards = packed_on(cluster, scratch, inputs, incoming.policy)
        if final is None:
            with database.writing() as writer:
                return load_corpus(
                    writer, incoming, map(Written.read, shards), replacing, inputs[0]
                )
        with progress("Writing the store"):
            task = cluster.submit(_build_store, scratch, incoming, shards, os.fspath(inputs.source))
            built, imported = task.result()
        built.rename(final)
        return Imported(*imported)


@contextmanager
def cluster_beside(path: Path, scheduler: str) -> Iterator[tuple[Cluster, Path]]:
    """A cluster, and a scratch folder on the same disk as `path` that its workers share."""
    with scratch_beside(Path(os.path.realpath(path))) as scratch:
        scratch.mkdir()
        try:
            with Cluster(scheduler, [scratch]) as cluster:
                yield cluster, scratch
        finally:
            # A task that still runs then fails at its next write, and cannot upset the removal.
            scratch.rename(scratch.with_name("withdrawn"))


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


def _build_store(
    scratch: Path, incoming: Incoming, shards: list[Written], origin: str
) -> tuple[Path, Imported]:
    with Database(path := attempt_in(scratch)).writing(create=True) as writer:
        return path, load_corpus(writer, incoming, map(Written.read, shards), Replacing(), origin)
