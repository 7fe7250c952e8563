"""Getting corpora into a store. Each call is one transaction."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from rulestore.api.handle import Handle, Names, as_languages, as_names, as_stored, require_at_least
from rulestore.formats import LinkOptions, ReadOptions, read_pairs
from rulestore.formats.text import COMPRESSED_SUFFIX
from rulestore.formats.word_lists import read_dictionary
from rulestore.packing import Policy
from rulestore.runtime.choices import AlignmentMethod, FormatName, LinksOver, RootsName
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import batch_pairs
from rulestore.runtime.reporting import log
from rulestore.store import Database, list_corpora
from rulestore.store.corpora import refuse_taken_name
from rulestore.store.importing import Imported, Incoming, Inputs, Replacing, import_pairs
from rulestore.store.parts import refuse_folder
from rulestore.structures import Pairs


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
        method: AlignmentMethod | None = None,
        dictionary: StrPath | None = None,
        scheduler: str | None = None,
        languages: Sequence[str] | None = None,
        drop_corrections: bool = False,
        parts: bool = False,
    ) -> Imported:
        """Store a packed rule for each pair of two parsed sides. Creates the store if needed.

        Without `links`, the nodes are linked by `method`, drawing on the store's corpora of the
        same languages. `replace` keeps corrected links, unless told to `drop_corrections`.
        With `parts`, the store is a folder of Parquet parts, which can afterwards only be read.
        """
        if links is not None and (method or dictionary):
            raise UsageError("--method and --dictionary are for finding links, so not with --links")
        if links is None and (links_base is not None or swap_links or links_over):
            raise UsageError("--links-base, --links-over and --swap-links go with --links")
        require_at_least(0, min_nodes=min_nodes, max_nodes=max_nodes)
        policy = Policy(roots, tuple(sorted(set(as_names(obligatory)))))
        name = _corpus_name(source) if corpus is None else as_stored(corpus)
        incoming = Incoming(name, policy, as_languages(languages))
        replacing = _replacing(replace, drop_corrections)
        options = ReadOptions(source_format, encoding), ReadOptions(target_format, encoding)
        paired = partial(
            read_pairs,
            source_options=options[0],
            target_options=options[1],
            link_options=LinkOptions(links_base, swap_links, encoding, links_over),
            skip_invalid=skip_invalid,
            shared_ids=shared_ids,
            batch_size=batch_pairs(),
        )
        steps = [partial(_within_sizes, min_nodes, max_nodes)]
        if not parts:
            refuse_folder(self.path)
        if self.path.exists() and not (replace or parts):
            refuse_taken_name(self._database, name)
        if links is None:
            entries = None if dictionary is None else read_dictionary(dictionary, encoding)
            steps.append(
                partial(
                    _linked, None if parts else self.path, incoming, method or "combined", entries
                )
            )
        inputs = Inputs(source, target, links, options, partial(_through, paired, steps))
        if parts:
            from rulestore.store.folder_import import import_as_parts

            self.close()
            return import_as_parts(self.path, incoming, inputs, replace, scheduler)
        if scheduler is not None:
            from rulestore.store.cluster_import import import_on_cluster

            return import_on_cluster(self._database, incoming, inputs, replacing, scheduler)
        return import_pairs(self._database, incoming, inputs.pairs(), replacing, source)

    def import_packed(
        self,
        path: StrPath,
        *,
        corpus: str | None = None,
        replace: bool = False,
        encoding: str | None = None,
        languages: Sequence[str] | None = None,
        drop_corrections: bool = False,
    ) -> list[Imported]:
        """Take in packed text, a Parquet export or a store. `corpus` renames its one corpus."""
        from rulestore.store.merging import merge

        name, replacing = corpus and as_stored(corpus), _replacing(replace, drop_corrections)
        return merge(self._database, path, name, as_languages(languages), replacing, encoding)


def _replacing(replace: bool, drop_corrections: bool) -> Replacing:
    if drop_corrections and not replace:
        raise UsageError("--drop-corrections goes with --replace")
    return Replacing(replace, drop_corrections)


def _through(
    read: Callable[..., Iterator[Pairs]],
    steps: Sequence[Callable[[Iterable[Pairs]], Iterator[Pairs]]],
    *paths: StrPath | None,
    **options: object,
) -> Iterator[Pairs]:
    """Not a closure, since a cluster's worker must be able to unpickle it."""
    batches = read(*paths, **options)
    for step in steps:
        batches = step(batches)
    return batches


def _linked(
    path: Path | None,
    incoming: Incoming,
    method: AlignmentMethod,
    dictionary: pl.DataFrame | None,
    batches: Iterable[Pairs],
) -> Iterator[Pairs]:
    from rulestore.alignment import align_batches
    from rulestore.store.link_counts import knowledge_for

    if path is None or not path.exists():
        return align_batches(batches, method, dictionary)
    with closing(Database(path)) as store:
        held = list_corpora(store)
        others = [each for each in held if each.name != incoming.name]
        kept = next((each.languages for each in held if each.name == incoming.name), None)
        known, batches = knowledge_for(store, others, incoming.languages or kept, batches)
    return align_batches(batches, method, dictionary, known)


def _within_sizes(least: int | None, most: int | None, batches: Iterable[Pairs]) -> Iterator[Pairs]:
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
    return as_stored(Path(re.sub(COMPRESSED_SUFFIX, "", path.name)).stem)
