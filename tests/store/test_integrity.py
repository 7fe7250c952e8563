"""Files that are no store, stores of other releases, and damaged ones."""

import sqlite3

import duckdb
import polars as pl
import pytest

from rulestore import RuleStore, StoreError
from rulestore.store import versions
from rulestore.store.connections import NEW_FILE_OPTIONS, attach
from rulestore.store.root_index import read_ids, read_primitives
from tests.commands import run
from tests.helpers import EXAMPLES, all_tables


def tamper(store, statement):
    store.close()
    with duckdb.connect(store.path) as client:
        client.execute(statement)


def every_use(store):
    return (
        store.stats,
        store.check,
        store.upgrade,
        lambda: store.sql("SELECT 1"),
        lambda: store.remove("de"),
        lambda: store.import_corpus(*EXAMPLES, replace=True),
    )


@pytest.mark.parametrize("kind", ["empty", "text", "sqlite", "duckdb"])
def test_a_file_that_is_no_store_is_refused_and_left_untouched(tmp_path, kind):
    path = tmp_path / "file"
    if kind in ("empty", "text"):
        path.write_text("" if kind == "empty" else "a,b\n1,2\n")
    else:
        client = {"sqlite": sqlite3, "duckdb": duckdb}[kind].connect(str(path))
        client.execute("CREATE TABLE alembic_version AS SELECT '0001' AS version_num")
        client.close()
    before = path.read_bytes()
    for use in every_use(RuleStore(path)):
        with pytest.raises(StoreError, match="not a rule store"):
            use()
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_store_from_a_newer_release_is_refused_and_left_untouched(examples):
    tamper(examples, "UPDATE rulestore_version SET version_num = '9999'")
    before = examples.path.read_bytes()
    for use in every_use(examples):
        with pytest.raises(StoreError, match="newer release"):
            use()
    assert examples.path.read_bytes() == before


def test_reading_never_creates_a_store(tmp_path):
    for use in every_use(RuleStore(tmp_path / "s"))[:-1]:
        with pytest.raises(StoreError, match="no such store"):
            use()
    assert list(tmp_path.iterdir()) == []


def index_as_lists(store):
    """As formats before 0010 hold it."""
    rows = store.sql("FROM root_index").rows()
    names = ["lemma", "corpus_id", "source_pairs", "target_pairs", "lhs", "rhs", "occurrences"]
    listed = [
        (
            lemma,
            corpus,
            *(read_ids(gaps).tolist() for gaps in postings),
            *([rule[n] for rule in read_primitives(lemma, text)] for n in range(3)),
        )
        for lemma, corpus, *postings, text in rows
    ]
    return pl.DataFrame(listed, names, orient="row").to_arrow()


def older_copy(store, path, version):
    """The same corpora, in a store that has had only the migrations up to `version`."""
    lists = index_as_lists(store)
    older_layouts = {"root_index": "as_lists"} if version < "0010" else {}
    if version < "0011":
        older_layouts["roots"] = "current.rule_roots ORDER BY ALL"
    with attach(path, NEW_FILE_OPTIONS, 10**9) as connection:
        versions.migrate(connection, version)
        query = "SELECT table_name, string_agg(column_name) FROM duckdb_columns() SEMI JOIN "
        tables = connection.sql(query + "duckdb_tables() USING (table_oid) GROUP BY 1").fetchall()
        connection.execute(f"ATTACH '{store.path}' AS current (READ_ONLY)")
        connection.register("as_lists", lists)
        for name, columns in tables:
            if name != versions.VERSION_TABLE:
                rows = f"SELECT {columns} FROM {older_layouts.get(name, f'current.{name}')}"
                connection.execute(f"INSERT INTO store.{name} BY NAME {rows}")
    return RuleStore(path)


@pytest.mark.parametrize("version", versions.known_versions()[:-1])
def test_every_older_format_upgrades_whole(examples, tmp_path, version):
    old, current = older_copy(examples, tmp_path / "old", version), versions.known_versions()[-1]
    with pytest.raises(StoreError, match="rulestore upgrade"):
        old.stats()
    assert old.upgrade() == (version, current)
    assert old.upgrade() == (current, current)
    assert all_tables(old) == all_tables(examples)


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("DELETE FROM pairs WHERE packed_rule_id = 2", "packed_rule_id that pairs lacks"),
        ("DELETE FROM words WHERE lemma = 'Hund'", "word_id that words lacks"),
        ("INSERT INTO roots FROM roots LIMIT 1", "repeat"),
        ("UPDATE pairs SET rule_count = 11 WHERE packed_rule_id = 1", "do not follow"),
        ("DELETE FROM roots WHERE packed_rule_id = 4", "do not follow"),
        ("UPDATE target_nodes SET single_rule = false", "do not follow"),
        ("UPDATE source_nodes SET optional = false", "do not follow"),
        ("UPDATE source_nodes SET head = node WHERE node = 0", "trees"),
        ("DELETE FROM source_nodes WHERE packed_rule_id = 1 AND node = 6", "trees"),
        ("UPDATE target_nodes SET variable = 0", "one to one"),
        ("DELETE FROM root_index WHERE lemma = 'dog'", "root_index"),
        ("DELETE FROM bundle_features WHERE attribute = 'Case'", "bundle_features"),
        ("UPDATE root_index SET source_pairs = '1 1 1' WHERE lemma = 'Hund'", "root_index"),
        ("UPDATE root_index SET primitives = 'x' WHERE lemma = 'Hund'", "root_index"),
        ("DROP INDEX rule_frames_by_frame", "index"),
        ("DROP VIEW rule_roots", "rule_roots"),
        ("DROP TABLE extra_edges", "extra_edges"),
    ],
)
def test_check_finds_changed_tables(examples, statement, problem):
    tamper(examples, statement)
    assert problem in " ".join(examples.check())


@pytest.mark.parametrize("damage", ["cut short", "bytes changed"])
def test_check_finds_a_damaged_file(examples, damage):
    content = bytearray(examples.path.read_bytes())
    if damage == "cut short":
        del content[len(content) // 2 :]
    else:
        content[content.index(b"NOUN")] ^= 1
    examples.path.write_bytes(content)
    assert "damaged" in run("check", examples.path, status=1).stderr
