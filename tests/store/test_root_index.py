"""The root index: its text reads back in every way, and its rows do not depend on the memory."""

import json
from importlib import import_module

import duckdb
import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import RuleStore
from rulestore.formats.brackets import quote
from rulestore.store import indexing, root_index
from rulestore.store.rules import PRIMITIVE_RULES
from tests.helpers import EXAMPLES, all_tables

MIGRATION = import_module("rulestore.migrations.versions.0010_compact_root_index")
LEMMAS = st.text('aé𝄞"(\\$X \t\r\n\x01', max_size=4)
IDS = st.lists(st.integers(1, 2**31 - 1), unique=True, max_size=3).map(sorted)


@settings(max_examples=25, deadline=None)
@given(LEMMAS, st.dictionaries(LEMMAS, st.integers(1, 12), max_size=3), IDS, IDS)
def test_rows_read_back_in_python_and_sql_and_equal_migrated_ones(lemma, below, source, target):
    rules = sorted(
        (quote(lemma) + f"(a {quote(word)} b $X0)" * (count > 2), quote(word), count)
        for word, count in below.items()
    )
    lists = {"source_pairs": pl.List(pl.Int32), "target_pairs": pl.List(pl.Int32)}
    postings = pl.DataFrame([(lemma, source, target)], {"lemma": str, **lists}, orient="row")
    primitives = pl.DataFrame(rules, {"lhs": str, "rhs": str, "occurrences": int}, orient="row")
    rows = root_index.index_rows(postings, primitives.with_columns(source_lemma=pl.lit(lemma)))

    assert root_index.read_ids(rows["source_pairs"].item()).tolist() == source
    assert root_index.postings_in(rows).rows() == postings.rows() * bool(source or target)
    assert root_index.read_primitives(lemma, rows["primitives"].item()) == rules
    assert root_index.primitives_in(rows).drop("source_lemma").rows() == rules
    with duckdb.connect() as client:
        old = postings.hstack(primitives.select(pl.all().implode())).with_columns(corpus_id=1)
        client.register("root_index", old.to_arrow()).execute(MIGRATION.OLD_ROWS)
        assert client.sql("SELECT * EXCLUDE corpus_id FROM old_index").fetchall() == rows.rows()
        client.register("root_index", rows.to_arrow()).execute(MIGRATION.PRIMITIVE_RULES)
        listed = client.sql("SELECT lhs, rhs, occurrences FROM primitive_rules").fetchall()
        assert sorted(listed) == rules


def test_rows_that_waited_on_disk_are_the_same_and_in_order(examples, tmp_path, monkeypatch):
    monkeypatch.setattr(indexing, "_ROW_BYTES", indexing.memory_budget() // 5)
    with RuleStore(tmp_path / "spilled") as store:
        store.import_corpus(*EXAMPLES)
        assert all_tables(store) == all_tables(examples)
        assert store.sql("SELECT lemma FROM root_index ORDER BY rowid")["lemma"].is_sorted()


def test_a_lemma_is_sought_in_the_scan_so_that_other_blocks_are_skipped(examples):
    for query in (PRIMITIVE_RULES, "FROM primitive_rules WHERE source_lemma = ?"):
        plan = examples.sql("EXPLAIN (FORMAT json) " + query.replace("?", "'er'"))[0, 1]
        (step,) = json.loads(plan)
        while step["children"]:
            (step,) = step["children"]
        assert step["extra_info"]["Filters"] == "lemma='er'"
