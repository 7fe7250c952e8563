"""`check` covers every table, and replacing what a store holds does not make it grow."""

import lzma
import shutil

import pytest

from rulestore import RuleStore
from rulestore.store.schema import metadata
from tests.helpers import EXAMPLES
from tests.store.test_integrity import tamper
from tests.store.test_released import RELEASED


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """A store with rows in every table."""
    with RuleStore(tmp_path_factory.mktemp("full") / "s") as store:
        store.import_corpus(*EXAMPLES)
        store.import_corpus(*EXAMPLES, corpus="again")
        side = tmp_path_factory.mktemp("side") / "side.dsynts"
        side.write_text("# edge = 2 subj 1\nwant ( subj he xcomp go )\n")
        store.import_corpus(side, side, corpus="reentrant")
        store.link(1, add="0-0")
        store.train()
        store.tune(*EXAMPLES[:2], rounds=1, max_pairs=2)
        store.select()
        store.induce()
        assert store.check() == []
    return store.path


def changes(table):
    yield f"DELETE FROM {table.name}"
    if table.info.get("editable"):
        if "source" in table.c:
            yield f"UPDATE {table.name} SET source = '((' WHERE rowid = 0"
        return
    first = f"(SELECT min(rowid) FROM {table.name})"
    yield f"DELETE FROM {table.name} WHERE rowid = {first}"
    yield f"INSERT INTO {table.name} FROM {table.name} LIMIT 1"


@pytest.mark.parametrize("table", metadata.tables.values(), ids=list(metadata.tables))
def test_check_notices_lost_and_added_rows_in_every_table(full, tmp_path, table):
    for statement in changes(table):
        store = RuleStore(shutil.copy(full, tmp_path / "s"))
        tamper(store, statement)
        assert store.check(), statement
        store.close()


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE pairs SET source_text = 'x' WHERE packed_rule_id = 1",
        "UPDATE words SET form = 'x' WHERE word_id = 1",
        "UPDATE rule_frames SET occurrences = occurrences || 'x'::BLOB WHERE rowid = 0",
        "UPDATE feature_weights SET weight = weight + 1 WHERE rowid = 0",
        "UPDATE baseline_dictionary SET target_lemma = 'x' WHERE rowid = 0",
    ],
)
def test_check_notices_one_changed_value(full, tmp_path, statement):
    store = RuleStore(shutil.copy(full, tmp_path / "s"))
    tamper(store, statement)
    (problem,) = store.check()
    assert f"{statement.split()[1]} has rows that changed" in problem


def test_an_open_rule_may_be_deleted_but_not_its_nodes_alone(full, tmp_path):
    store = RuleStore(shutil.copy(full, tmp_path / "s"))
    first = f"open_rule_id = {store.sql('SELECT min(open_rule_id) FROM open_rules').item()}"
    tamper(store, f"DELETE FROM open_rule_nodes WHERE {first}")
    (problem,) = store.check()
    assert "open_rule_id that open_rule_nodes lacks" in problem
    tamper(store, f"DELETE FROM open_rules WHERE {first}")
    assert store.check() == []


def test_selected_rules_may_be_edited_and_another_hash_function_is_no_damage(full, tmp_path):
    store = RuleStore(shutil.copy(full, tmp_path / "s"))
    tamper(store, "DELETE FROM selected_rules WHERE rank = 1")
    tamper(store, "UPDATE checksums SET hasher = 'other', checksum = '1'")
    assert store.check() == []


def test_an_upgrade_derives_the_decoders_rows_anew(tmp_path):
    (tmp_path / "s").write_bytes(lzma.decompress((RELEASED / "0004.duckdb.xz").read_bytes()))
    store = RuleStore(tmp_path / "s")
    tamper(store, "DELETE FROM rule_frames")
    store.upgrade()
    assert store.check() == []
    for table in ("rule_frames", "sentence_keys", "open_rules"):
        assert not store.sql(f"FROM {table}").is_empty()


def test_training_again_does_not_grow_a_store(demo, tmp_path):
    store = RuleStore(shutil.copy(demo / "demo.duckdb", tmp_path / "s"))
    tamper(store, "CREATE TABLE my_notes AS SELECT 'kept' AS note")
    store.path.chmod(0o640)
    size = store.path.stat().st_size
    for _ in range(3):
        store.train()
        assert store.path.stat().st_size < 1.05 * size
    assert store.sql("FROM my_notes").item() == "kept"
    assert store.path.stat().st_mode & 0o777 == 0o640
    assert list(tmp_path.iterdir()) == [store.path]
