"""The rows that the decoder pulls: its open rules, the frames of packed rules, and sentence keys.

They cover every pair of the corpora that it follows, whatever sample the models learned from.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.rules.index import IndexBuilder, frame_widths, without_pairs
from rulestore.decoding.rules.sentences import sentence_keys
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.pieces import Pieces, cut_pieces
from rulestore.open_rules.entries.coding import Symbols
from rulestore.open_rules.entries.tallies import Sides, sides_of
from rulestore.packing import PackedRules
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.reporting import progress
from rulestore.store import Corpus, Reader, Writer, checksums, read_packed
from rulestore.store.corpora import in_range
from rulestore.store.open_rules import RULE_KEY, change_rows, replace_candidates
from rulestore.store.reading import among
from rulestore.store.schema import learned_tables
from rulestore.store.tables import replacing
from rulestore.structures import IntArray, Pairs
from rulestore.training.candidates import (
    as_rules,
    as_wordings,
    commonest,
    count,
    counted,
    describe,
    find_candidates,
    summed,
)

#: The memory that training takes for each node of a shard, and before any work is done.
NODE_BYTES, FIXED_BYTES = 1_600, 400_000_000
#: New pairs are cut into pieces among this many others, which show what a function word is.
_CONTEXT_PAIRS = 1_500
#: The uses of a wording that an existing rule shows, at the least.
_LEAST_USES = 0.1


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


def follow(
    writer: Writer, kept: list[Corpus], added: list[Corpus], relinked: Sequence[PackedRules]
) -> None:
    """Takes in new corpora, or pairs with new links, at the cost of those and not of the store."""
    ids, index = pair_ids(kept), IndexBuilder()
    context = read_packed(writer, ids[:: len(ids) // _CONTEXT_PAIRS + 1]).pairs
    before = PackedRules.concat(list(relinked)) if relinked else None
    shards = [before.ids] if before else deal(writer, added)
    changes = summed([])
    for shard in shards:
        packed = read_packed(writer, shard)
        parts = [packed.pairs, context, *([before.pairs] if before else [])]
        pieces = cut_pieces(Pairs.concat(parts))
        weights = np.repeat([1, 0, -1][: len(parts)], list(map(len, parts)))
        changes = summed(
            [changes, find_candidates(pieces, np.resize(packed.ids, len(weights)), weights)]
        )
        frames = index.rows(packed, pieces)
        if before:
            _forget_frames(writer, packed)
        else:
            writer.insert("sentence_keys", sentence_keys(packed))
        writer.insert("rule_frames", frames)
    _follow_rules(writer, changes, np.sort(np.concatenate(shards)), before, kept + added)
    writer.execute("UPDATE followed_corpora SET names = ?", [[c.name for c in kept + added]])
    checksums.record_tables(writer, learned_tables("upkeep"))


def _follow_rules(
    writer: Writer,
    changes: pl.DataFrame,
    ids: IntArray,
    before: PackedRules | None,
    corpora: Sequence[Corpus],
) -> None:
    symbols = Symbols(writer)
    held = writer.frame(
        "FROM open_rules WHERE labels IS NOT NULL AND (source_lemma IS NULL OR source_lemma IN "
        f"(SELECT lemma FROM source_nodes JOIN words USING (word_id) WHERE {among(ids)})) "
        "ORDER BY lhs, rhs"
    )
    rules = held.with_columns(pl.col("wordings").list.first())
    gained = count(rules, sides_of(writer, symbols, ids))
    if before:
        gained[:, :2] -= count(rules, _as_before(writer, symbols, before))[:, :2]
    counts = held.drop(
        "wordings", "labels", "uses", "target_lemma", "condition", "example"
    ).with_columns(pl.col("pairs") + gained[:, 0], pl.col("source_pairs") + gained[:, 1])
    is_lost = pl.Series(gained[:, 0] < 0)
    # A rule that has lost its example is counted again, like a new one.
    sure = counts.filter(~is_lost | ~held["example"].is_in(pl.Series(ids).implode()))
    # The classifier of insertions knows only those that it was trained on.
    wordings = summed([as_wordings(held), changes.filter(pl.col("source_lemma").is_not_null())])
    others = wordings.join(sure, RULE_KEY, "anti", nulls_equal=True)
    others = counted(others, sides_of(writer, symbols, _pairs_with(writer, others, corpora)))
    others = others.join(counts.drop("pairs", "source_pairs"), RULE_KEY, "left", nulls_equal=True)
    rows = pl.concat(
        [wordings.join(sure, RULE_KEY, nulls_equal=True), others], how="diagonal_relaxed"
    )
    rows = rows.join(
        counts.filter(is_lost & (counts["pairs"] == 0)), RULE_KEY, "anti", nulls_equal=True
    )
    rows = rows.filter((pl.col("pairs") > 0) | (pl.col("uses") > _LEAST_USES))
    rows = as_rules(rows.with_columns(pl.col("uses").clip(_LEAST_USES)))
    gone = held["open_rule_id"]
    rows, twins = _with_twins(writer, rows.with_columns(stale=False), gone)
    change_rows(writer, pl.concat([gone, twins]), rows, describe)


def _with_twins(
    writer: Writer, rows: pl.DataFrame, gone: pl.Series
) -> tuple[pl.DataFrame, pl.Series]:
    """With the uses of each target side in the other rows; and where `induce` has listed a new
    candidate already, with that row's id. Also gives those ids."""
    elsewhere = writer.frame(
        "SELECT rhs, sum(list_sum(uses)) AS elsewhere FROM open_rules "
        f"WHERE labels IS NOT NULL AND NOT ({among(gone, 'open_rule_id')}) GROUP BY rhs"
    )
    listed = writer.frame(
        "SELECT source_lemma, lhs, rhs, open_rule_id AS twin, request AS twin_request "
        "FROM open_rules WHERE listed AND labels IS NULL AND stale"
    )
    rows = rows.join(elsewhere, "rhs", "left", maintain_order="left")
    rows = rows.join(listed, RULE_KEY, "left", nulls_equal=True, maintain_order="left")
    twin = pl.when(pl.col("open_rule_id").is_null()).then("twin")
    return rows.with_columns(
        pl.col("target_uses") + pl.col("elsewhere").fill_null(0),
        pl.col("listed").fill_null(False) | twin.is_not_null(),
        pl.coalesce("open_rule_id", "twin"),
        pl.coalesce("request", "twin_request"),
    ), rows.select(twin).to_series().drop_nulls()


def _pairs_with(store: Reader, candidates: pl.DataFrame, corpora: Sequence[Corpus]) -> IntArray:
    """The pairs in which the source sides of these rules may match."""
    ids, lemmas = pair_ids(corpora), candidates["source_lemma"].unique()
    if lemmas.has_nulls():
        return ids
    query = "SELECT DISTINCT packed_rule_id FROM source_nodes JOIN words USING (word_id)"
    found = store.frame(f"{query} WHERE lemma IN (SELECT unnest(?::VARCHAR[]))", [list(lemmas)])
    return np.intersect1d(ids, found.to_series().to_numpy())


def _as_before(store: Reader, symbols: Symbols, before: PackedRules) -> Iterator[Sides]:
    for number in range(len(before)):
        (sides,) = sides_of(store, symbols, before.ids[number : number + 1])
        here, there = before.pairs.take(np.array([number])).link_rows
        partners = [np.full(len(side), -1) for side in sides]
        partners[0][here], partners[1][there] = there, here
        yield replace(sides[0], partner=partners[0]), replace(sides[1], partner=partners[1])


def _forget_frames(writer: Writer, packed: PackedRules) -> None:
    widths = frame_widths(FeatureExtractor(packed.pairs.source))
    chosen = f"frame IN ({', '.join(map(str, widths))})"
    held = writer.frame(f"FROM rule_frames WHERE {chosen}")
    writer.execute(f"DELETE FROM rule_frames WHERE {chosen}")
    writer.insert("rule_frames", without_pairs(held, widths, packed.ids))


def _read(store: Reader, shards: list[IntArray], first: Shard | None) -> Iterator[Shard]:
    for number, ids in enumerate(shards):
        yield first if first and not number else Shard.read(store, ids)
