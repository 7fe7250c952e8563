"""Finds what is wrong with a store: in its file, its keys, or what its tables say."""

from collections.abc import Iterator
from functools import cache

import duckdb
import numpy as np
import polars as pl
import sqlalchemy as sa

from rulestore.packing import SIDES, Edits, PackedRules, Policy, decimal_text, pack
from rulestore.runtime.errors import RulestoreError
from rulestore.runtime.memory import batch_pairs
from rulestore.runtime.reporting import progress
from rulestore.store.checksums import changed_tables
from rulestore.store.corpora import Corpus, list_corpora
from rulestore.store.database import Reader
from rulestore.store.reading import read_packed
from rulestore.store.root_index import postings_in, primitives_in
from rulestore.store.schema import VIEWS, metadata, to_sql
from rulestore.store.shards import postings_of
from rulestore.structures import Treebank, read_bundle


def find_problems(store: Reader) -> list[str]:
    """Each stage takes for granted what those before it have checked."""
    for stage in (_unreadable, _broken_keys, _wrong_content, changed_tables):
        try:
            problems = list(stage(store))
        except (RulestoreError, duckdb.Error) as error:
            problems = [str(error).removeprefix(f"{store.path}: ")]
        if problems:
            return problems
    return []


def _unreadable(store: Reader) -> Iterator[str]:
    store.rows(_reading_everything())
    held = store.frame("SELECT index_name FROM duckdb_indexes()")["index_name"]
    for table in () if store.path.is_dir() else metadata.sorted_tables:
        yield from (f"the index {i.name} is missing" for i in table.indexes if i.name not in held)
    for name in VIEWS:
        store.rows(f"DESCRIBE {name}")


@cache
def _reading_everything() -> str:
    """Reading every value makes DuckDB verify the checksum of every block."""
    hashes = (sa.select(sa.func.max(sa.func.hash(*table.c))) for table in metadata.sorted_tables)
    return to_sql(sa.union_all(*hashes))


def _broken_keys(store: Reader) -> Iterator[str]:
    for query, problem in _key_checks():
        if count := store.value(query):
            yield problem.format(count)


@cache
def _key_checks() -> list[tuple[str, str]]:
    """Each as a query that counts wrong rows, and what to say of them."""
    checks = []
    for table in metadata.sorted_tables:
        if key := table.info.get("key"):
            distinct = sa.select(*table.c[*key,]).distinct().subquery()
            every, kept = (
                sa.select(sa.func.count()).select_from(each) for each in (table, distinct)
            )
            repeated = sa.select(every.scalar_subquery() - kept.scalar_subquery())
            problem = f"{table.name}: {{:,}} rows repeat another's {', '.join(key)}"
            checks.append((to_sql(repeated), problem))
        for column in table.columns:
            if parent := column.info.get("references"):
                known = sa.select(metadata.tables[parent].c[column.name])
                orphans = sa.select(sa.func.count(column)).where(column.not_in(known))
                problem = f"{table.name}: {{:,}} rows have a {column.name} that {parent} lacks"
                checks.append((to_sql(orphans), problem))
    return checks


def _wrong_content(store: Reader) -> Iterator[str]:
    bundles = store.rows("SELECT bundle_id, features FROM bundles")
    spelled = {(number, *feature) for number, text in bundles for feature in read_bundle(text)}
    if spelled != set(store.rows("SELECT bundle_id, attribute, value FROM bundle_features")):
        yield "bundle_features does not agree with bundles"
    corpora = list_corpora(store)
    with progress("Checking", sum(len(corpus.pairs) for corpus in corpora)) as advance:
        for corpus in corpora:
            digests = np.zeros(3, dtype=np.uint64)
            for start in range(0, len(corpus.pairs), batch_pairs()):
                ids = corpus.pairs[start : start + batch_pairs()]
                found = _check_batch(store, ids, corpus.policy)
                if isinstance(found, str):
                    yield f"corpus {corpus.name!r}: {found}"
                    break
                digests += found
                advance(len(ids))
            else:
                if (digests != _stored_digests(store, corpus)).any():
                    yield f"corpus {corpus.name!r}: root_index does not agree with the packed rules"


def _check_batch(store: Reader, ids: range, policy: Policy) -> str | np.ndarray:
    """What is wrong with these pairs, or else the digests of their part of the root index."""
    stored, where = read_packed(store, ids), f"among packed rules {ids[0]} to {ids[-1]}"
    if len(stored) != len(ids):
        return f"rows of pairs are missing {where}"
    if not (_are_trees(stored.pairs.source) and _are_trees(stored.pairs.target)):
        return f"the nodes {where} do not all make trees"
    links = stored.pairs.links
    sources, sizes = links["source"].to_numpy(), stored.pairs.source.sizes[links["pair"].to_numpy()]
    if (
        links.select("pair", "source").is_duplicated().any()
        or ((sources < 0) | (sources >= sizes)).any()
    ):
        return f"the links {where} are not one to one"
    added = stored.pairs.corrections["added"].sum()
    held = links.join(stored.pairs.corrections, ["pair", "source", "target"])
    if not held.height == held["added"].sum() == added:
        return f"the corrections {where} do not agree with the links"
    due, primitives = pack(
        stored.pairs, policy, Edits(stored.source_optional, stored.target_optional)
    )
    counts = store.frame(
        "SELECT rule_count::VARCHAR AS n FROM pairs WHERE packed_rule_id BETWEEN ? AND ? "
        "ORDER BY packed_rule_id",
        [ids[0], ids[-1]],
    )
    if not _agree(stored, due) or not counts["n"].equals(decimal_text(due.rule_counts())):
        return f"the variables, statements, roots or counts {where} do not follow from the links"
    postings = postings_of(due).with_columns(pl.exclude("lemma") + ids[0])
    return _digests(postings, primitives)


def _are_trees(treebank: Treebank) -> bool:
    heads = treebank.nodes["head"].to_numpy()
    tops = np.bincount(treebank.sentence_of[heads < 0], minlength=len(treebank))
    in_range = (heads < treebank.sizes[treebank.sentence_of]).all()
    return bool((tops == 1).all() and in_range and (treebank.forest.depth >= 0).all())


def _agree(stored: PackedRules, due: PackedRules) -> bool:
    return (
        stored.roots.equals(due.roots)
        and np.array_equal(stored.edited, due.edited)
        and np.array_equal(stored.target_variables, due.target_variables)
    )


def _stored_digests(store: Reader, corpus: Corpus) -> np.ndarray:
    digests = np.zeros(3, dtype=np.uint64)
    for rows in store.frames(
        "FROM root_index WHERE corpus_id = ?", [corpus.id], size=batch_pairs()
    ):
        digests += _digests(postings_in(rows), primitives_in(rows))
    return digests


def _digests(postings: pl.DataFrame, primitives: pl.DataFrame) -> np.ndarray:
    """Sums of hashes, which do not depend on how the rows fall into batches."""
    hashes = [
        postings.select("lemma", pair=f"{side}_pairs")
        .explode("pair")
        .drop_nulls()
        .cast({"pair": pl.Int64})
        .hash_rows()
        .to_numpy()
        for side in SIDES
    ]
    weights = primitives["occurrences"].to_numpy().astype(np.uint64)
    hashes.append(primitives["source_lemma", "lhs", "rhs"].hash_rows().to_numpy() * weights)
    return np.array([each.sum() for each in hashes], dtype=np.uint64)
