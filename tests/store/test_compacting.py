"""`compact` gives back the space of removed corpora, and changes nothing else."""

import logging
import os
import shutil

import duckdb
import pytest

from rulestore import RuleStore, StoreError
from rulestore.store import compaction
from tests.helpers import EXAMPLES, all_tables
from tests.store.test_integrity import tamper


@pytest.fixture(scope="module")
def with_large_corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    side, links = folder / "large.conllu", folder / "links"
    words = (f"{n * 2654435761 % 2**32:x}" * 3 for n in range(20_000))
    side.write_text("".join(f"1\t{word}\t_\tX\t_\t_\t0\troot\t_\t_\n\n" for word in words))
    links.write_text("0-0\n" * 20_000)
    with RuleStore(folder / "s") as store:
        store.import_corpus(side, side, links)
        store.import_corpus(*EXAMPLES, corpus="small")
    return store.path


@pytest.fixture
def store(with_large_corpus, tmp_path):
    with RuleStore(shutil.copy(with_large_corpus, tmp_path / "s")) as store:
        yield store


def test_compact_gives_back_what_remove_announced(store, caplog):
    tamper(store, "CREATE TABLE my_notes AS SELECT 1 AS note")
    with caplog.at_level(logging.INFO):
        store.remove("large")
    assert "`rulestore compact` would give back" in caplog.text
    held, size = all_tables(store), store.path.stat().st_size
    assert store.compact() == (size, store.path.stat().st_size)
    assert store.path.stat().st_size < size / 2
    assert all_tables(store) == held
    assert store.sql("FROM my_notes").item() == 1
    assert store.check() == []
    assert list(store.path.parent.iterdir()) == [store.path]
    before, after = store.compact()
    assert before == after


def test_remove_is_silent_where_compacting_would_not_pay(store, caplog):
    with caplog.at_level(logging.INFO):
        store.remove("small")
    assert "compact" not in caplog.text


def test_a_compaction_that_fails_leaves_the_store_as_it_was(store, monkeypatch):
    def fail(*_):
        raise duckdb.IOException("No space left on device")

    store.remove("large")
    content = store.path.read_bytes()
    monkeypatch.setattr(compaction.shutil, "copymode", fail)
    with pytest.raises(StoreError, match="disk is full"):
        store.compact()
    assert store.path.read_bytes() == content
    assert list(store.path.parent.iterdir()) == [store.path]


def test_compact_follows_a_symbolic_link_and_refuses_a_hard_one(store, tmp_path):
    store.remove("large")
    (tmp_path / "soft").symlink_to(store.path)
    os.link(store.path, tmp_path / "hard")
    with pytest.raises(StoreError, match="hard link"):
        store.compact()
    (tmp_path / "hard").unlink()
    before, after = RuleStore(tmp_path / "soft").compact()
    assert before > after == store.path.stat().st_size
    assert (tmp_path / "soft").is_symlink()


def test_compact_makes_no_store(tmp_path):
    with pytest.raises(StoreError, match="no such store"):
        RuleStore(tmp_path / "none").compact()
    assert not list(tmp_path.iterdir())
