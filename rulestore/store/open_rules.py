"""Writes the rows of `open_rules`, in which three kinds of rule live side by side.

A rule that `induce` lists and that is also one of the decoder's candidates has one row. Pins have
rows of their own. A rule keeps its id for as long as it has a row.
"""

from collections.abc import Callable

import polars as pl
import sqlalchemy as sa

from rulestore.runtime.reporting import log
from rulestore.store import checksums
from rulestore.store.database import Reader, Writer
from rulestore.store.reading import among
from rulestore.store.schema.open_rules import open_rule_nodes, open_rules
from rulestore.store.tables import rebuild, replacing

#: What tells one row from another of the same origin.
RULE_KEY = ["source_lemma", "lhs", "rhs"]
CANDIDATE_COLUMNS = ["condition", "wordings", "labels", "uses", "target_uses"]
_TABLES = [open_rules, open_rule_nodes]
_ID, _COUNTS = pl.col("open_rule_id"), ["pairs", "source_pairs"]

#: Gives rows that have no id yet their `request`, and their `nodes` as a list.
Describe = Callable[[pl.DataFrame], pl.DataFrame]


def replace_listed(writer: Writer, rows: pl.DataFrame, describe: Describe) -> None:
    held = writer.frame("FROM open_rules").with_columns(listed=False)
    is_kept = pl.col("labels").is_not_null() | (pl.col("origin") != "induced")
    _merge(writer, held, is_kept, rows.with_columns(listed=True), describe)


def replace_candidates(writer: Writer, rows: pl.DataFrame, describe: Describe) -> None:
    held = writer.frame("FROM open_rules").with_columns(
        *(pl.lit(None).alias(name) for name in CANDIDATE_COLUMNS),
        # A listed rule that was a candidate takes the new counts, or else no longer follows.
        stale=pl.col("stale") | pl.col("labels").is_not_null(),
    )
    _merge(writer, held, pl.col("listed") | (pl.col("origin") != "induced"), rows, describe)


def change_rows(writer: Writer, gone: pl.Series, rows: pl.DataFrame, describe: Describe) -> None:
    """Delete the rows with some ids, and write others, which may have some of those ids."""
    rows, nodes = _completed(writer, rows, describe)
    lost = gone.filter(~gone.is_in(rows["open_rule_id"].implode()))
    writer.execute(f"DELETE FROM open_rules WHERE {among(gone, 'open_rule_id')}")
    writer.execute(f"DELETE FROM open_rule_nodes WHERE {among(lost, 'open_rule_id')}")
    writer.insert("open_rules", rows)
    writer.insert("open_rule_nodes", nodes)
    checksums.record_tables(writer, _TABLES)


def copy_pins(other: Reader, writer: Writer) -> None:
    """Those that the store lacks. Their counts are of the other store, so they come as stale."""
    query = "FROM open_rules WHERE origin <> 'induced' ORDER BY open_rule_id"
    pins, own = other.frame(query), writer.frame(query)
    for lhs, rhs, theirs, ours in (
        pins.join(own, ["lhs", "rhs"]).select("lhs", "rhs", "origin", "origin_right").iter_rows()
    ):
        if theirs != ours:
            log.warning("%s -> %s is %s there, and stays %s here", lhs, rhs, theirs, ours)
    pins = pins.join(own, ["lhs", "rhs"], "anti", maintain_order="left")
    if pins.is_empty():
        return
    nodes = other.frame(f"FROM open_rule_nodes WHERE {among(pins['open_rule_id'], 'open_rule_id')}")
    nodes = nodes.group_by(_ID).agg(nodes=pl.struct(pl.exclude("open_rule_id")))
    pins = pins.join(nodes, "open_rule_id", maintain_order="left")
    pins = pins.with_columns(open_rule_id=None, example=None, stale=True)
    change_rows(writer, pl.Series([], dtype=pl.Int32), pins, lambda rows: rows)


def mark_stale(writer: Writer) -> None:
    """After a change to the corpora. The upkeep counts the decoder's candidates again."""
    induced = writer.rows("SELECT fingerprint, corpora FROM induction")
    is_stale = any(due != writer.fingerprint(names) for due, names in induced)
    writer.execute(
        "UPDATE open_rules SET stale = origin <> 'induced' OR ? WHERE labels IS NULL", [is_stale]
    )
    checksums.record_tables(writer, [open_rules])
    if is_stale:
        log.info("The open rules are stale. `rulestore induce` brings them up to date.")


def _merge(
    writer: Writer, held: pl.DataFrame, is_kept: pl.Expr, rows: pl.DataFrame, describe: Describe
) -> None:
    """Rules that were counted in different corpora stay apart, as their counts tell."""
    rows = rows.with_row_index("place")
    twins = (
        held.filter(origin="induced")
        .join(rows.select("place", *RULE_KEY, *_COUNTS), RULE_KEY, nulls_equal=True)
        .filter(
            ~is_kept
            | pl.col("stale")
            | pl.all_horizontal(pl.col(n) == pl.col(f"{n}_right") for n in _COUNTS)
        )
        .sort(is_kept, _ID, descending=[True, False])
        .unique("place", keep="first")
    )
    inherited = twins.select("place", *(name for name in held.columns if name not in rows))
    rows = rows.join(inherited, "place", "left", maintain_order="left").drop("place")
    rows, nodes = _completed(writer, rows.with_columns(stale=False), describe)
    others = held.filter(is_kept).join(twins, "open_rule_id", "anti")
    rows = pl.concat([others, rows], how="diagonal_relaxed").sort(_ID)
    with replacing(writer, [open_rules]):
        writer.insert("open_rules", rows)
    rebuild(
        writer,
        open_rule_nodes,
        open_rule_nodes.c.open_rule_id.in_(sa.select(open_rules.c.open_rule_id)),
    )
    writer.insert("open_rule_nodes", nodes)
    checksums.record_tables(writer, [open_rule_nodes])


def _completed(
    writer: Writer, rows: pl.DataFrame, describe: Describe
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows as the table has them, and the nodes of the new ones."""
    last = writer.value("SELECT coalesce(max(open_rule_id), 0) FROM open_rule_nodes")
    new = describe(rows.filter(_ID.is_null()))
    new = new.with_columns(open_rule_id=pl.int_range(last + 1, last + 1 + len(new), dtype=pl.Int32))
    nodes = new.select(_ID, "nodes").explode("nodes", empty_as_null=False).unnest("nodes")
    rows = pl.concat([rows.filter(_ID.is_not_null()), new], how="diagonal_relaxed").with_columns(
        pl.col("origin").fill_null("induced"),
        pl.col("listed").fill_null(False),
        precision=pl.col("pairs") / pl.col("source_pairs").replace(0, None),
    )
    return rows.select(name for name in (each.name for each in open_rules.c) if name in rows), nodes
