"""Takes new corpora and new links into the decoder's rows, without deriving them all again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from rulestore.decoding.rules.index import Frames, IndexBuilder, without_pairs
from rulestore.decoding.rules.sentences import sentence_keys
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.pieces import Pieces, cut_pieces
from rulestore.open_rules.entries.coding import Sides, Symbols
from rulestore.open_rules.entries.tallies import sides_of
from rulestore.packing import PackedRules
from rulestore.store import Corpus, Reader, Writer, checksums, read_packed
from rulestore.store.open_rules import RULE_KEY, change_rows
from rulestore.store.reading import among
from rulestore.store.schema import learned_tables
from rulestore.structures import IntArray, Pairs
from rulestore.training.candidates import (
    as_rules,
    as_wordings,
    count,
    counted,
    describe,
    find_candidates,
    summed,
)
from rulestore.training.rule_book import deal, pair_ids

#: New pairs are cut into pieces among this many others, which show what a function word is.
_CONTEXT_PAIRS = 1_500
#: The uses of a wording that an existing rule shows, at the least.
_LEAST_USES = 0.1
#: The pairs that have a source lemma of `wanted`, together with its target lemma if it has one.
_HAVING = """
    WITH here AS (
        SELECT DISTINCT packed_rule_id, target_lemma
        FROM source_nodes JOIN words USING (word_id) JOIN wanted ON lemma = source_lemma
    ), there AS (
        SELECT packed_rule_id, target_lemma
        FROM target_nodes JOIN words USING (word_id) JOIN wanted ON lemma = target_lemma
    )
    SELECT packed_rule_id FROM here WHERE target_lemma IS NULL
    UNION SELECT packed_rule_id FROM here SEMI JOIN there USING (packed_rule_id, target_lemma)
"""


def follow_import(writer: Writer, kept: list[Corpus], added: list[Corpus]) -> None:
    context, index, changes = _context(writer, kept), IndexBuilder(), summed([])
    for shard in deal(writer, added):
        packed = read_packed(writer, shard)
        pieces, found = _candidates(packed.ids, [(packed.pairs, 1), (context, 0)])
        changes = summed([changes, found])
        writer.insert("rule_frames", index.rows(packed, pieces))
        writer.insert("sentence_keys", sentence_keys(packed))
    _follow_rules(writer, changes, pair_ids(added), None, kept + added)
    writer.execute("UPDATE followed_corpora SET names = ?", [[c.name for c in kept + added]])
    checksums.record_tables(writer, learned_tables("upkeep"))


def follow_links(writer: Writer, corpora: list[Corpus], before: PackedRules) -> None:
    """`before` has the pairs as they were with their old links."""
    after, context = read_packed(writer, before.ids), _context(writer, corpora)
    pieces, changes = _candidates(after.ids, [(after.pairs, 1), (context, 0), (before.pairs, -1)])
    frames = Frames(FeatureExtractor(after.pairs.source))
    chosen = f"frame IN ({', '.join(map(str, frames.widths))})"
    held = writer.frame(f"FROM rule_frames WHERE {chosen}")
    writer.execute(f"DELETE FROM rule_frames WHERE {chosen}")
    writer.insert("rule_frames", without_pairs(held, frames, before, after))
    writer.insert("rule_frames", IndexBuilder().rows(after, pieces))
    _follow_rules(writer, changes, after.ids, before, corpora)
    checksums.record_tables(
        writer, [each for each in learned_tables("upkeep") if each.name == "rule_frames"]
    )


def _context(store: Reader, corpora: Sequence[Corpus]) -> Pairs:
    ids = pair_ids(corpora)
    return read_packed(store, ids[:: len(ids) // _CONTEXT_PAIRS + 1]).pairs


def _candidates(ids: IntArray, parts: list[tuple[Pairs, int]]) -> tuple[Pieces, pl.DataFrame]:
    """From some pairs, and how often each of them counts. The first part has these ids."""
    pieces = cut_pieces(Pairs.concat([pairs for pairs, _ in parts]))
    weights = np.concatenate([np.full(len(pairs), weight) for pairs, weight in parts])
    return pieces, find_candidates(pieces, np.resize(ids, len(weights)), weights)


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
    # An import brings too many rules for it to pay to look for each one's words.
    others = _counted(writer, symbols, others, counts if before else counts.clear(), corpora)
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


def _counted(
    store: Reader,
    symbols: Symbols,
    candidates: pl.DataFrame,
    known: pl.DataFrame,
    corpora: Sequence[Corpus],
) -> pl.DataFrame:
    """A rule with the source side of a `known` one is looked for only where its target word is."""
    sides = known.select("lhs", known="source_pairs").unique("lhs")
    candidates = candidates.join(sides, "lhs", "left", maintain_order="left")
    target = pl.when(pl.col("known").is_not_null()).then("target_lemma")
    wanted, ids = candidates.select("source_lemma", target).unique(), pair_ids(corpora)
    if not wanted["source_lemma"].has_nulls():
        with store.lending(wanted=wanted):
            ids = np.intersect1d(ids, store.frame(_HAVING).to_series().to_numpy())
    found = counted(candidates, sides_of(store, symbols, ids))
    return found.with_columns(source_pairs=pl.coalesce("known", "source_pairs")).drop("known")


def _as_before(store: Reader, symbols: Symbols, before: PackedRules) -> Iterator[Sides]:
    for number in range(len(before)):
        (sides,) = sides_of(store, symbols, before.ids[number : number + 1])
        here, there = before.pairs.take(np.array([number])).link_rows
        partners = [np.full(len(side), -1) for side in sides]
        partners[0][here], partners[1][there] = there, here
        yield replace(sides[0], partner=partners[0]), replace(sides[1], partner=partners[1])
