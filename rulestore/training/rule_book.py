"""The rows that the decoder pulls: its open rules, the frames of packed rules, and sentence keys.

They cover every pair of the corpora that it follows, whatever sample the models learned from.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.rules.index import IndexBuilder
from rulestore.decoding.rules.sentences import sentence_keys
from rulestore.models.pieces import Pieces, cut_pieces
from rulestore.open_rules.entries.coding import Symbols
from rulestore.open_rules.entries.tallies import sides_of
from rulestore.packing import PackedRules
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.reporting import progress
from rulestore.store import Corpus, Reader, Writer, read_packed
from rulestore.store.corpora import in_range
from rulestore.store.open_rules import replace_candidates
from rulestore.store.schema import learned_tables
from rulestore.store.tables import replacing
from rulestore.structures import IntArray
from rulestore.training.candidates import (
    as_rules,
    commonest,
    counted,
    describe,
    find_candidates,
    summed,
)

#: The memory that training takes for each node of a shard, and before any work is done.
NODE_BYTES, FIXED_BYTES = 1_600, 400_000_000


class Shard(NamedTuple):
    packed: PackedRules
    pieces: Pieces

    @classmethod
    def read(cls, store: Reader, ids: IntArray) -> "Shard":
        packed = read_packed(store, ids)
        return cls(packed, cut_pieces(packed.pairs))


def pair_ids(corpora: Sequence[Corpus]) -> IntArray:
    parts = (np.arange(each.pairs.start, each.pairs.stop) for each in corpora)
    return np.concatenate([np.arange(0), *parts])


def deal(store: Reader, corpora: Sequence[Corpus]) -> list[IntArray]:
    """The ids of the pairs, in shards that fit the memory. The first is an even sample."""
    ids, chosen = pair_ids(corpora), " OR ".join(in_range(each.pairs) for each in corpora)
    if not len(ids):
        return []
    nodes = sum(
        store.value(f"SELECT count(*) FROM {side}_nodes WHERE {chosen}")
        for side in ("source", "target")
    )
    parts = min(len(ids), -(-nodes * NODE_BYTES // (memory_budget() - FIXED_BYTES)))
    if parts == 1:
        return [ids]
    # A stride could fall in step with the corpus, and a seeded draw cannot.
    sampled = np.zeros(len(ids), dtype=bool)
    sampled[np.random.default_rng(0).choice(len(ids), -(-len(ids) // parts), replace=False)] = True
    return [ids[sampled], *np.array_split(ids[~sampled], parts - 1)]


def all_candidates(store: Reader, shards: list[IntArray], first: Shard | None) -> pl.DataFrame:
    """The rules of all shards, counted. `first` is the first, if it is at hand."""
    found = summed([])
    with progress("Gathering the rules", len(shards)) as advance:
        for shard in _read(store, shards, first):
            found = commonest(summed([found, find_candidates(shard.pieces, shard.packed.ids)]))
            advance(1)
    ids = np.sort(np.concatenate([np.arange(0), *shards]))
    with progress("Counting the rules"):
        return as_rules(counted(found, sides_of(store, Symbols(store), ids)))


def write_rule_book(
    writer: Writer,
    corpora: Sequence[Corpus],
    rules: pl.DataFrame,
    shards: list[IntArray],
    first: Shard | None,
) -> None:
    replace_candidates(writer, rules, describe)
    index = IndexBuilder()
    with (
        replacing(writer, learned_tables("upkeep")),
        progress("Indexing the rules", len(shards)) as advance,
    ):
        writer.execute("INSERT INTO followed_corpora VALUES (?)", [[c.name for c in corpora]])
        for packed, pieces in _read(writer, shards, first):
            writer.insert("rule_frames", index.rows(packed, pieces))
            writer.insert("sentence_keys", sentence_keys(packed))
            advance(1)


def rebuild_in_place(writer: Writer, corpora: Sequence[Corpus]) -> None:
    shards = deal(writer, corpora)
    first = Shard.read(writer, shards[0]) if shards else None
    write_rule_book(writer, corpora, all_candidates(writer, shards, first), shards, first)


def _read(store: Reader, shards: list[IntArray], first: Shard | None) -> Iterator[Shard]:
    for number, ids in enumerate(shards):
        yield first if first and not number else Shard.read(store, ids)
