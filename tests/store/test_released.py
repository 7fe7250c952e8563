"""What each release wrote from the example pairs still opens whole.

Each store was trained and selected, and from 0011 on also holds found and corrected links, open
rules and pins. Beside it lies the packed text that its release exported.
"""

import lzma
from pathlib import Path

import duckdb
import pytest

from rulestore import RuleStore
from rulestore.training import rule_book
from tests.helpers import EXAMPLES

RELEASED = Path(__file__).parent / "released"
#: For each released format of the store, the version of packed text in that release.
FORMATS = {"0004": 1, "0011": 2}
PUBLIC_TABLES = [
    *("selected_rules", "rule_candidates", "baseline_dictionary", "selection"),
    *("open_rules", "open_rule_nodes", "selected_defaults"),
]


@pytest.fixture(params=FORMATS)
def version(request):
    return request.param


@pytest.fixture
def old(version, tmp_path):
    (tmp_path / "old").write_bytes(
        lzma.decompress((RELEASED / f"{version}.duckdb.xz").read_bytes())
    )
    with RuleStore(tmp_path / "old") as store:
        yield store


@pytest.fixture
def text_file(version):
    return RELEASED / f"{FORMATS[version]}.pl.xz"


def holds_all_of(text_file, store):
    store.export(path := store.path.with_name("text"), "packed")
    return path.read_bytes() == lzma.decompress(text_file.read_bytes())


def public_columns(path):
    query = """
        SELECT table_name, string_agg('"' || column_name || '"', ', ' ORDER BY column_index)
        FROM duckdb_columns()
        WHERE table_name IN ?
           OR table_oid IN (SELECT view_oid FROM duckdb_views() WHERE NOT internal)
        GROUP BY table_name
    """
    with duckdb.connect(path, read_only=True) as client:
        return dict(client.execute(query, [PUBLIC_TABLES]).fetchall())


def public_rows(path, columns):
    """As a plain client sees them, with their types."""
    with duckdb.connect(path, read_only=True) as client:
        selected = {
            name: client.sql(f"SELECT {listed} FROM {name} ORDER BY ALL")
            for name, listed in columns.items()
        }
        return {name: (rows.types, rows.fetchall()) for name, rows in selected.items()}


def test_every_public_name_shows_the_same_after_an_upgrade(old):
    columns = public_columns(old.path)
    before = public_rows(old.path, columns)
    assert len(before) >= 14
    assert all(rows for _, rows in map(before.get, ["rule_roots", "primitive_rules", "selection"]))
    old.upgrade()
    old.close()
    assert public_rows(old.path, columns) == before


def test_a_released_store_opens_whole(old, text_file):
    old.upgrade()
    assert old.check() == []
    assert holds_all_of(text_file, old)
    assert old.selected_rules().height > 0
    assert "Teachers like books" in [result.text for result in old.translate(EXAMPLES[0])]


def test_a_released_store_is_merged_whole_and_left_as_it_is(old, text_file, tmp_path):
    before = old.path.read_bytes()
    with RuleStore(tmp_path / "new") as store:
        store.import_packed(old.path)
        assert store.check() == []
        assert holds_all_of(text_file, store)
        assert store.selected_rules().height > 0
    assert old.path.read_bytes() == before


@pytest.mark.parametrize("version", ["0004"])
def test_an_upgrade_that_fails_after_its_migrations_leaves_the_old_format(old, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(rule_book, "write_rule_book", fail)
    with pytest.raises(MemoryError):
        old.upgrade()
    monkeypatch.undo()
    assert old.upgrade()[0] == "0004"
    assert old.check() == []


def test_released_packed_text_imports_whole(text_file, tmp_path):
    with RuleStore(tmp_path / "new") as store:
        store.import_packed(text_file)
        assert holds_all_of(text_file, store)


def test_the_first_packed_text_is_what_the_examples_give_today(examples):
    assert holds_all_of(RELEASED / "1.pl.xz", examples)


def test_released_selected_rules_read_back_as_no_edit(old, version, tmp_path):
    old.upgrade()
    rules, defaults = old.selected_rules(), old.selected_defaults()
    assert defaults.is_empty() or version != "0004"
    old.export_selected(tmp_path / "rules.txt")
    old.import_selected(tmp_path / "rules.txt")
    assert old.selected_rules().equals(rules)
    assert old.selected_defaults().equals(defaults)
    old.select()


def test_lemmas_and_forms_are_always_compressed(old, examples):
    query = """
        SELECT DISTINCT compression FROM (
            FROM pragma_storage_info('words') UNION ALL FROM pragma_storage_info('root_index')
        ) WHERE column_name IN ('lemma', 'form') AND segment_type = 'VARCHAR'
    """
    old.upgrade()
    old.compact()
    for store in (old, examples):
        store.close()
        with duckdb.connect(store.path, read_only=True) as client:
            assert client.execute(query).fetchall() == [("FSST",)]
