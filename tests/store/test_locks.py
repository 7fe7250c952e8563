"""Nothing that a process does through rulestore lets another process write under its feet."""

import gc
import os
import shutil
import subprocess
import sys
from contextlib import suppress

import duckdb
import pytest

import rulestore
from rulestore import RuleStore, RulestoreError, StoreError
from tests.helpers import EXAMPLES

pytestmark = pytest.mark.slow

#: Takes the lock that DuckDB's writers take.
TRY_TO_LOCK = "import fcntl as f, sys; f.lockf(open(sys.argv[1], 'r+b'), f.LOCK_EX | f.LOCK_NB)"


def is_locked(path):
    done = subprocess.run([sys.executable, "-IS", "-c", TRY_TO_LOCK, path], capture_output=True)
    return b"BlockingIOError" in done.stderr


def uses_of(name, other):
    store = RuleStore(name)
    return {
        "stats": store.stats,
        "sql": lambda: store.sql("SELECT 1"),
        "remove": lambda: store.remove("de"),
        "upgrade": store.upgrade,
        "close": store.close,
        "merge": lambda: other.import_packed(name, corpus="copy", replace=True),
        "side": lambda: other.import_corpus(name, EXAMPLES[1], corpus="side"),
        "links": lambda: other.import_corpus(*EXAMPLES[:2], name, corpus="links"),
        "dictionary": lambda: rulestore.align(*EXAMPLES[:2], dictionary=name),
        "align": lambda: rulestore.align(*EXAMPLES[:2], store=name),
        "model": lambda: rulestore.parse(name, EXAMPLES[0]),
        "output": lambda: other.export(name, "links", overwrite=True),
    }


@pytest.mark.parametrize("read_only", [False, True], ids=["writer", "reader"])
@pytest.mark.parametrize("link", [None, os.symlink, os.link], ids=["same", "symbolic", "hard"])
def test_a_client_in_this_process_keeps_its_lock(examples, tmp_path, read_only, link):
    name = tmp_path / "link" if link else examples.path
    if link:
        link(examples.path, name)
    other = RuleStore(shutil.copy(examples.path, tmp_path / "other"))
    assert not is_locked(examples.path)
    with duckdb.connect(examples.path, read_only=read_only):
        for use, call in uses_of(name, other).items():
            with suppress(RulestoreError):
                call()
            assert is_locked(examples.path), use
    assert not is_locked(examples.path)
    assert examples.stats().packed_rules == 6


def test_the_error_says_that_this_process_is_in_the_way(examples):
    with duckdb.connect(examples.path), pytest.raises(StoreError, match=r"this process.*read_only"):
        examples.stats()
    with duckdb.connect(examples.path, read_only=True):
        assert examples.stats().packed_rules == 6
        with pytest.raises(StoreError, match="this process has it open for reading"):
            examples.remove("de")
    assert examples.remove("de") == 6


def test_a_store_that_is_dropped_lets_go_of_its_file(examples):
    gc.disable()
    try:
        RuleStore(examples.path).stats()
        assert not is_locked(examples.path)
    finally:
        gc.enable()


def test_a_plain_reader_of_the_file_is_no_obstacle(examples):
    with examples.path.open("rb"):
        assert examples.stats().packed_rules == examples.remove("de") == 6


def test_a_store_stays_where_it_was_when_its_object_was_made(tmp_path, monkeypatch):
    for name in ("here", "there"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        RuleStore("s").import_corpus(*EXAMPLES, corpus=name)
    store = RuleStore("s")
    monkeypatch.chdir(tmp_path / "here")
    assert store.remove("there") == 6
    assert store.path == tmp_path / "there" / "s"
    assert RuleStore("s").corpora()["corpus"].to_list() == ["here"]


@pytest.mark.parametrize("name", ["why?/s", "why?/deeper/s?", "s?.duckdb"])
def test_a_question_mark_in_the_path_does_no_harm(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    before = set(tmp_path.rglob("*"))
    with RuleStore(tmp_path / name) as store:
        store.import_corpus(*EXAMPLES, corpus="one")
        store.import_corpus(*EXAMPLES, corpus="two")
        assert store.remove("one") == 6
        assert (store.check(), store.stats().packed_rules) == ([], 6)
        assert set(tmp_path.rglob("*")) == before | {store.path}
        store.export(store.path.with_name("tables"), "parquet")
    copy = RuleStore(store.path.with_name("copy"))
    assert copy.import_packed(store.path.with_name("tables")) == [("two", 6)]
