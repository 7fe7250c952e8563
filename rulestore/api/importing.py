"""Getting corpora into a store. Each call is one transaction."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rulestore.alignment import Method
from rulestore.api.handle import Handle, Names, as_names, as_stored, require_at_least
from rulestore.formats import LinkOptions, ReadOptions, read_lines, read_pairs
from rulestore.formats.links import LinksOver
from rulestore.packing import Policy, RootsName
from rulestore.runtime.choices import FormatName
from rulestore.runtime.cluster import Cluster
from rulestore.runtime.errors import InputError, UsageError
from rulestore.runtime.files import StrPath, scratch_beside
from rulestore.runtime.memory import batch_pairs
from rulestore.runtime.parallel import Threads, in_background
from rulestore.runtime.reporting import log, progress
from rulestore.runtime.store_files import is_duckdb_file
from rulestore.store import CorpusLoader, Database, Shard, Writer, list_corpora, pack_shard
from rulestore.store.corpora import refuse_taken_name
from rulestore.store.shards import pack_on_cluster
from rulestore.structures import Pairs


class Imported(NamedTuple):
    corpus: str
    packed_rules: int


class _Incoming(NamedTuple):
    name: str
    policy: Policy
    shards: Iterable[Shard]


class Importing(Handle):
    def import_corpus(
        self,
        source: StrPath,
        target: StrPath,
        links: StrPath | None = None,
        *,
        corpus: str | None = None,
        replace: bool = False,
        roots: RootsName = "aligned",
        obligatory: Names = (),
        min_nodes: int | None = None,
        max_nodes: int | None = None,
        skip_invalid: bool = False,
        shared_ids: bool = False,
        source_format: FormatName | None = None,
        target_format: FormatName | None = None,
        encoding: str | None = None,
        links_base: int | None = None,
        swap_links: bool = False,
        links_over: LinksOver | None = None,
        method: Method | None = None,
        dictionary: StrPath | None = None,
        scheduler: str | None = None,
    ) -> Imported:
        """Store a packed rule for each pair of two parsed sides. Creates the store if needed.

        Without `links`, the nodes are linked by `method`, drawing on what the store holds.
        """
        if links is not None and (method or dictionary):
            raise UsageError("--method and --dictionary are for finding links, so not with --links")
        if links is None and (links_base is not None or swap_links or links_over):
            raise UsageError("--links-base, --links-over and --swap-links go with --links")
        require_at_least(0, min_nodes=min_nodes, max_nodes=max_nodes)
        policy = Policy(roots, tuple(sorted(set(as_names(obligatory)))))
        name = _corpus_name(source) if corpus is None else as_stored(corpus)
        batches = read_pairs(
            source,
            target,
            links,
            source_options=ReadOptions(source_format, encoding),
            target_options=ReadOptions(target_format, encoding),
            link_options=LinkOptions(links_base, swap_links, encoding, links_over),
            skip_invalid=skip_invalid,
            shared_ids=shared_ids,
            batch_size=batch_pairs(),
        )
        batches = _within_sizes(batches, min_nodes, max_nodes)
        if self.path.exists() and not replace:
            refuse_taken_name(self._database, name)
        if links is None:
            from rulestore.alignment import Knowledge
            from rulestore.api.aligning import stored_knowledge, with_links

            known = stored_knowledge(self._database, name) if self.path.exists() else Knowledge()
            batches = with_links(batches, method or "combined", dictionary, encoding, known)
        with (
            _packer(policy, scheduler, self.path) as pack,
            in_background(batches) as read,
            in_background(pack(read)) as shards,
            self._database.writing(create=True) as writer,
        ):
            return _load(writer, _Incoming(name, policy, shards), replace, source)

    def import_packed(
        self,
        path: StrPath,
        *,
        corpus: str | None = None,
        replace: bool = False,
        encoding: str | None = None,
    ) -> list[Imported]:
        """Take in packed text, a Parquet export or a store. `corpus` renames its one corpus."""
        from rulestore.store import merging

        with ExitStack() as stack:
            other = self._open_other(Path(path), stack)
            writer = stack.enter_context(self._database.writing(create=True))
            if other is None:
                incoming = _packed_text(path, encoding)
            elif corpus is None and merging.is_blank(writer):
                merging.copy_all(other, writer)
                return [Imported(each.name, len(each.pairs)) for each in list_corpora(writer)]
            else:
                incoming = (
                    _Incoming(each.name, each.policy, merging.corpus_shards(other, each))
                    for each in list_corpora(other)
                )
            imported: list[Imported] = []
            for each in incoming:
                name = each.name if corpus is None else as_stored(corpus)
                if name in (done.corpus for done in imported):
                    raise InputError(
                        f"it holds two corpora that would both be named {name!r}", path
                    )
                imported.append(_load(writer, each._replace(name=name), replace, path))
            return imported

    def _open_other(self, path: Path, stack: ExitStack) -> Database | None:
        """The store or Parquet export at `path`, once it is known to be sound."""
        from rulestore.store.integrity import find_problems
        from rulestore.store.parquet import is_parquet_export, parquet_as_store

        if is_parquet_export(path):
            other = stack.enter_context(parquet_as_store(path, self.path))
        elif path.is_dir():
            raise InputError(
                "this folder is no Parquet export; for parsed text, give both sides", path
            )
        elif not is_duckdb_file(path):
            return None
        elif self.path.exists() and path.samefile(self.path):
            raise UsageError("a store cannot be imported into itself")
        else:
            other = stack.enter_context(closing(Database(path)))
            other.connection()
        if problems := find_problems(other):
            raise InputError(f"it is damaged: {problems[0]}", path)
        return other


def _load(writer: Writer, incoming: _Incoming, replace: bool, origin: StrPath) -> Imported:
    if not incoming.name:
        raise UsageError("a corpus needs a name that is not empty")
    loader = CorpusLoader(writer, incoming.name, incoming.policy, replace=replace)
    with progress("Importing pairs") as advance:
        for shard in incoming.shards:
            loader.add(shard)
            advance(shard.pairs.height)
        if not loader.pair_count:
            raise InputError("no pairs are left to store", origin)
        loader.finish()
    return Imported(incoming.name, loader.pair_count)


@contextmanager
def _packer(
    policy: Policy, scheduler: str | None, store: Path
) -> Iterator[Callable[[Iterable[Pairs]], Iterator[Shard]]]:
    if scheduler is None:
        with Threads(2) as pool:
            yield partial(pool.map, partial(pack_shard, policy=policy), ahead=1)
        return
    with Cluster(scheduler) as cluster, scratch_beside(store.absolute()) as folder:
        yield partial(pack_on_cluster, cluster, policy=policy, folder=folder)


def _packed_text(path: StrPath, encoding: str | None) -> Iterator[_Incoming]:
    from rulestore.packing.text import read_packed_text

    for name, policy, batches in read_packed_text(
        read_lines(path, encoding), str(path), batch_pairs() // 4
    ):
        yield _Incoming(
            name, policy, (pack_shard(pairs, policy, edits) for pairs, edits in batches)
        )


def _within_sizes(batches: Iterable[Pairs], least: int | None, most: int | None) -> Iterator[Pairs]:
    left_out = 0
    for pairs in batches:
        sizes = np.stack([pairs.source.sizes, pairs.target.sizes])
        kept = np.flatnonzero(
            ((sizes >= (least or 0)) & (most is None or sizes <= most)).all(axis=0)
        )
        left_out += len(pairs) - len(kept)
        if len(kept):
            yield pairs if len(kept) == len(pairs) else pairs.take(kept)
    if left_out:
        log.warning("left out %s pairs for their size", f"{left_out:,}")


def _corpus_name(source: StrPath) -> str:
    path = Path(source)
    if str(source) == "-":
        return "stdin"
    if path.is_dir():
        return as_stored(path.resolve().name)
    return as_stored(Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name)).stem)
