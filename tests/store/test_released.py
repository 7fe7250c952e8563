"""What each release wrote from the example pairs, trained and selected, still opens whole."""

import lzma
from pathlib import Path

import pytest

from rulestore import RuleStore
from rulestore.training import rule_book
from tests.helpers import EXAMPLES

RELEASED = Path(__file__).parent / "released"


def packed_text(store, path):
    store.export(path, "packed", overwrite=True)
    return path.read_text("utf-8")


@pytest.mark.parametrize("file", sorted(RELEASED.glob("*.duckdb.xz")), ids=lambda file: file.name)
def test_a_released_store_opens_whole(file, examples, tmp_path):
    (tmp_path / "old").write_bytes(lzma.decompress(file.read_bytes()))
    with RuleStore(tmp_path / "old") as store:
        store.upgrade()
        assert store.check() == []
        assert packed_text(store, tmp_path / "text") == packed_text(examples, tmp_path / "text")
        assert store.selected_rules().height > 0
        assert "Teachers like books" in [result.text for result in store.translate(EXAMPLES[0])]


@pytest.mark.parametrize("file", sorted(RELEASED.glob("*.duckdb.xz")), ids=lambda file: file.name)
def test_a_released_store_is_merged_whole_and_left_as_it_is(file, examples, tmp_path):
    (tmp_path / "old").write_bytes(before := lzma.decompress(file.read_bytes()))
    with RuleStore(tmp_path / "new") as store:
        store.import_packed(tmp_path / "old")
        assert store.check() == []
        assert packed_text(store, tmp_path / "text") == packed_text(examples, tmp_path / "text")
        assert store.selected_rules().height > 0
    assert (tmp_path / "old").read_bytes() == before


def test_an_upgrade_that_fails_after_its_migrations_leaves_the_old_format(tmp_path, monkeypatch):
    def fail(*_):
        raise MemoryError

    (tmp_path / "old").write_bytes(lzma.decompress((RELEASED / "0004.duckdb.xz").read_bytes()))
    with RuleStore(tmp_path / "old") as store:
        monkeypatch.setattr(rule_book, "write_rule_book", fail)
        with pytest.raises(MemoryError):
            store.upgrade()
        monkeypatch.undo()
        assert store.upgrade()[0] == "0004"
        assert store.check() == []


@pytest.mark.parametrize("file", sorted(RELEASED.glob("*.pl.xz")), ids=lambda file: file.name)
def test_released_packed_text_imports_whole(file, examples, tmp_path):
    store = RuleStore(tmp_path / "new")
    store.import_packed(file)
    assert packed_text(store, tmp_path / "text") == packed_text(examples, tmp_path / "text")


@pytest.mark.parametrize("file", sorted(RELEASED.glob("*.duckdb.xz")), ids=lambda file: file.name)
def test_released_selected_rules_read_back_as_no_edit(file, tmp_path):
    (tmp_path / "old").write_bytes(lzma.decompress(file.read_bytes()))
    with RuleStore(tmp_path / "old") as store:
        store.upgrade()
        before = store.selected_rules()
        store.export_selected(tmp_path / "rules.txt")
        store.import_selected(tmp_path / "rules.txt")
        assert store.selected_rules().equals(before)
        assert store.selected_defaults().is_empty()
        store.select()
