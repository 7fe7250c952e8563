"""Packed rules back from the tables: by id, in batches, or by the lemma of a rule root."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from rulestore.packing.packed import ROOT_SCHEMA, SIDES, PackedRule, PackedRules, SideName
from rulestore.packing.packer import pack_again
from rulestore.runtime.errors import StoreError
from rulestore.runtime.memory import batch_pairs
from rulestore.store.corpora import in_range, list_corpora
from rulestore.store.database import Reader
from rulestore.store.exact import narrowed
from rulestore.store.root_index import read_ids
from rulestore.store.subsets import CONFIDENCE_STEPS
from rulestore.structures import (
    CORRECTION_SCHEMA,
    EDGE_SCHEMA,
    LINK_SCHEMA,
    MAX_NODES,
    NODE_SCHEMA,
    SENTENCE_SCHEMA,
    BoolArray,
    IntArray,
    Pairs,
    Treebank,
)

#: DuckDB skips to one lemma, but reads the whole index for a list, which pays past so many.
_FEW_LEMMAS = 30

#: The columns of `pairs`, and the table of words.
_FULL = ("* EXCLUDE (rule_count)", "words JOIN bundles USING (bundle_id, corpus_id)")
_BARE = ("packed_rule_id, edited", "(SELECT word_id, lemma, '' AS features FROM words)")
_ROOTS = """
    packed_rule_id, source_node AS source, target_node AS target, rule_count::VARCHAR AS rule_count
"""
_SINGLE_RULES = (
    pl.col("packed_rule_id"),
    pl.col("variable").alias("source"),
    pl.col("node").alias("target"),
    pl.lit("1").alias("rule_count"),
)
_CORRECTIONS = "packed_rule_id, source_node AS source, target_node AS target, added"
_OCCURRENCES = """
    SELECT DISTINCT packed_rule_id FROM {side}_nodes JOIN words USING (word_id)
    WHERE lemma IN (SELECT unnest(?::VARCHAR[])) ORDER BY 1
"""
#: Up to this many ids are spelled out in a query, so that DuckDB skips the blocks between them.
_FEW_IDS = 200


def read_packed(store: Reader, ids: Iterable[int] | IntArray, *, bare: bool = False) -> PackedRules:
    """The packed rules with these ids, in order of id. Unknown ids are passed over.

    `bare` ones lack what no rule type depends on: texts, forms, features and so on.
    """
    chosen = among(ids)
    about, words = _BARE if bare else _FULL
    pairs = store.frame(f"SELECT {about} FROM pairs WHERE {chosen} ORDER BY packed_rule_id")
    found = pairs["packed_rule_id"].to_numpy().astype(np.int64)

    def numbered(table: str, *order: str, columns: str = "*") -> pl.DataFrame:
        return _by_pair(store.frame(f"SELECT {columns} FROM {table} WHERE {chosen}"), found, order)

    edges = numbered("extra_edges")
    source, target = (numbered(f"{side}_nodes", "node") for side in SIDES)
    singles = target.select(_SINGLE_RULES).filter(target["single_rule"])
    roots = pl.concat([store.frame(f"SELECT {_ROOTS} FROM roots WHERE {chosen}"), singles])
    roots = _by_pair(roots, found, ["source", "target"])
    both = pl.concat([source, target.select(source.columns)])
    nodes = pl.DataFrame(
        [
            both["head"].fill_null(-1),
            both["space_after"],
            _look_up(store, "relations", both["relation_id"])["relation"],
            *_look_up(store, words, both["word_id"]),
        ]
    )

    def treebank(side: SideName, rows: pl.DataFrame, start: int) -> Treebank:
        own = pairs.rename({name: name.removeprefix(f"{side}_") for name in pairs.columns})
        sizes = np.bincount(rows["pair"].to_numpy(), minlength=len(found))
        return Treebank(
            _as(own.with_columns(size=sizes), SENTENCE_SCHEMA),
            _as(nodes.slice(start, rows.height), NODE_SCHEMA),
            _as(edges.filter(side=side).rename({"pair": "sentence"}), EDGE_SCHEMA),
        )

    links = target.filter("linked").select(
        "pair", pl.col("confidence") / CONFIDENCE_STEPS, source="variable", target="node"
    )
    corrections = CORRECTION_SCHEMA.to_frame()
    if not bare:
        corrections = numbered("corrections", "source", "target", columns=_CORRECTIONS)
    packed = PackedRules(
        Pairs(
            treebank("source", source, 0),
            treebank("target", target, source.height),
            _as(links, LINK_SCHEMA).sort("pair", "source"),
            _as(corrections, CORRECTION_SCHEMA),
        ),
        found,
        _as(roots, ROOT_SCHEMA),
        pairs["edited"].to_numpy(),
        target["variable"].to_numpy().astype(np.int64),
        source["optional"].to_numpy(),
        target["optional"].to_numpy(),
    )
    if not store.min_confidence:
        return packed
    doubtful = target.filter(pl.col("confidence").is_not_null() & ~pl.col("linked"))["pair"]
    return _packed_again(store, packed, np.isin(np.arange(len(packed)), doubtful.to_numpy()))


def _packed_again(store: Reader, stale: PackedRules, changed: BoolArray) -> PackedRules:
    parts = []
    for corpus in list_corpora(store):
        places = np.arange(*np.searchsorted(stale.ids, [corpus.pairs.start, corpus.pairs.stop]))
        if len(places):
            parts.append(pack_again(stale.take(places), changed[places], corpus.policy))
    return PackedRules.concat(parts) if parts else stale


def read_one(store: Reader, packed_rule_id: int) -> PackedRule:
    if 0 < packed_rule_id < 2**31:
        for packed in read_packed(store, [packed_rule_id]):
            return packed
    held = ", ".join(f"{c.pairs[0]} to {c.pairs[-1]}" for c in list_corpora(store) if c.pairs)
    raise StoreError(
        f"{store.path} holds no packed rule {packed_rule_id}; "
        + (f"its ids run from {held}" if held else "it is empty")
    )


def sentences(store: Reader, ids: Iterable[int]) -> pl.DataFrame:
    """The ids, texts and rule counts of some packed rules, in order of id."""
    frame = store.frame(
        "SELECT packed_rule_id, corpus, source_id, target_id, source_text, target_text, "
        f"rule_count::VARCHAR AS rule_count FROM packed_rules WHERE {among(ids)} ORDER BY 1"
    )
    return frame.with_columns(narrowed(frame["rule_count"]))


def find_pairs(store: Reader, text: str, limit: int | None, offset: int) -> pl.DataFrame:
    """The `sentences` that contain a text, in any case, or that have it as their id."""
    found = store.rows(
        """
        SELECT packed_rule_id FROM pairs
        WHERE $text = '' OR $text IN (source_id, target_id)
           OR contains(lower(source_text), lower($text))
           OR contains(lower(target_text), lower($text))
        ORDER BY packed_rule_id LIMIT $limit OFFSET $offset
        """,
        {"text": text, "limit": limit, "offset": offset},
    )
    return sentences(store, [number for (number,) in found])


def find_lemmas(store: Reader, text: str, limit: int | None) -> pl.DataFrame:
    return store.frame(
        """
        SELECT lemma, sum(len(string_split(source_pairs, ' ')))::BIGINT AS pairs FROM root_index
        WHERE contains(lower(lemma), lower(?)) AND source_pairs <> ''
        GROUP BY lemma ORDER BY pairs DESC, lemma LIMIT ?
        """,
        [text, limit],
    )


def packed_batches(
    store: Reader, corpora: Sequence[str] = (), size: int | None = None
) -> Iterator[PackedRules]:
    """All packed rules of the named corpora, or of all. No batch spans two corpora."""
    size = size or batch_pairs()
    for corpus in list_corpora(store, corpora):
        for start in range(0, len(corpus.pairs), size):
            yield read_packed(store, corpus.pairs[start : start + size])


def root_pairs(store: Reader, side: SideName, lemmas: Iterable[str]) -> IntArray:
    """The ids of the packed rules in which one of the lemmas is a rule root on a side, ascending.

    Without the doubtful links any node may be a root, so then these are all that have one.
    """
    wanted = list(set(lemmas))
    if store.min_confidence:
        found = store.frame(_OCCURRENCES.format(side=side), [wanted])
        return found.to_series().to_numpy().astype(np.int64)
    query = f"SELECT {side}_pairs FROM root_index WHERE lemma "
    if len(wanted) > _FEW_LEMMAS:
        rows = store.rows(query + "IN (SELECT unnest(?::VARCHAR[]))", [wanted])
    else:
        rows = [row for lemma in wanted for row in store.rows(query + "= ?", [lemma])]
    return np.unique(np.concatenate([np.zeros(0, np.int64), *(read_ids(gaps) for (gaps,) in rows)]))


def among(ids: Iterable[int] | IntArray, column: str = "packed_rule_id") -> str:
    """A condition as text, since every read needs one, and SQLAlchemy is slow to import."""
    if isinstance(ids, range) and ids.step == 1:
        return in_range(ids)
    numbers = pl.Series(ids if isinstance(ids, np.ndarray) else list(ids), dtype=pl.Int64).unique()
    if numbers.is_empty():
        return "false"
    listed = numbers.cast(pl.String).str.join(",").item()
    if len(numbers) <= _FEW_IDS:
        return f"{column} IN ({listed})"
    # One literal to split is far quicker to parse than thousands of numbers.
    return (
        f"{column} BETWEEN {numbers.min()!s} AND {numbers.max()!s} "
        f"AND {column} IN (SELECT unnest(string_split('{listed}', ','))::INTEGER)"
    )


def _by_pair(rows: pl.DataFrame, ids: IntArray, order: Sequence[str]) -> pl.DataFrame:
    """With each row's `pair`, its place among `ids`; sorted by that and by some node numbers."""
    key = np.searchsorted(ids, rows["packed_rule_id"].to_numpy())
    rows = rows.with_columns(pair=pl.Series(key, dtype=pl.Int32))
    for name in order:
        key = key * MAX_NODES + rows[name].to_numpy()
    # Rows nearly always come as they were stored, and testing that is cheaper than sorting.
    return rows if (key[1:] >= key[:-1]).all() else rows[np.argsort(key, kind="stable")]


def _look_up(store: Reader, table: str, ids: pl.Series) -> pl.DataFrame:
    """The row of a table of symbols for each id. Each distinct one is fetched once."""
    rows = store.frame(f"FROM {table} WHERE {among(ids.to_numpy(), ids.name)}").sort(ids.name)
    if rows.height != ids.n_unique():
        raise StoreError(f"{store.path}: the store is damaged: a node has an unknown {ids.name}")
    return rows[rows[ids.name].search_sorted(ids)]


def _as(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """With the schema's columns, null where the frame lacks one."""
    return frame.select(
        (pl.col(name) if name in frame else pl.repeat(None, frame.height)).cast(kind).alias(name)
        for name, kind in schema.items()
    )
