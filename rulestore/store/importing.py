"""Packs linked pairs, on threads, and loads them as one corpus."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from rulestore.formats import ReadOptions
from rulestore.packing import Policy
from rulestore.runtime.errors import InputError, UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.parallel import Threads, in_background
from rulestore.runtime.reporting import progress
from rulestore.store.corpora import Languages, has_corpus, list_corpora
from rulestore.store.database import Database, Writer
from rulestore.store.loading import CorpusLoader
from rulestore.store.shards import Shard, pack_shard
from rulestore.structures import Pairs

NO_PAIRS = "no pairs are left to store"


class Imported(NamedTuple):
    corpus: str
    packed_rules: int


class Incoming(NamedTuple):
    """A corpus on its way into a store."""

    name: str
    policy: Policy
    languages: Languages | None


class Inputs(NamedTuple):
    source: StrPath
    target: StrPath
    links: StrPath | None
    options: tuple[ReadOptions, ReadOptions]
    #: Called as `read_pairs` is, with the three paths and perhaps `opener`. It gives linked pairs.
    read: Callable[..., Iterator[Pairs]]

    def pairs(self) -> Iterator[Pairs]:
        return self.read(self.source, self.target, self.links)


class Replacing(NamedTuple):
    """What may become of a stored corpus of the same name."""

    corpus: bool = False
    corrections: bool = False


def import_pairs(
    database: Database,
    incoming: Incoming,
    batches: Iterable[Pairs],
    replacing: Replacing,
    origin: StrPath,
) -> Imported:
    """Reading, packing and loading overlap, with each other and with opening the store."""
    with ExitStack() as stack:
        threads = stack.enter_context(Threads(2))
        pack = partial(threads.map, partial(pack_shard, policy=incoming.policy), ahead=1)
        read = stack.enter_context(in_background(batches))
        shards = stack.enter_context(in_background(pack(read)))
        writer = stack.enter_context(database.writing(create=True))
        return load_corpus(writer, incoming, shards, replacing, origin)


def require_name(name: str) -> None:
    if not name:
        raise UsageError("a corpus needs a name that is not empty")


def load_corpus(
    writer: Writer,
    incoming: Incoming,
    shards: Iterable[Shard],
    replacing: Replacing,
    origin: StrPath,
) -> Imported:
    name, policy, languages = incoming
    require_name(name)
    corrected = []
    if replacing.corpus and has_corpus(writer, name):
        # These load SQLAlchemy, which is slow.
        from rulestore.store.replacing import carry_over, corrected_pairs
        from rulestore.store.tables import remove_corpus

        (old,) = list_corpora(writer, [name])
        languages = languages or old.languages
        corrected = corrected_pairs(writer, old, keep=not replacing.corrections)
        remove_corpus(writer, name)
    loader = CorpusLoader(writer, name, policy, languages)
    with progress("Importing pairs") as advance:
        with writer.single_threaded():
            for shard in shards:
                loader.add(shard)
                advance(shard.pair_count)
        if not loader.pair_count:
            raise InputError(NO_PAIRS, origin)
        corpus = loader.finish()
    if corrected:
        carry_over(writer, corrected, corpus)
    return Imported(name, loader.pair_count)
