"""Kills, full disks and other writers. A store holds its old content or its new, and no other."""

import os
import resource
import shutil
import signal
import subprocess
import threading
import time
from functools import partial

import duckdb
import psutil
import pytest

from rulestore import RuleStore
from rulestore.store import Database, versions
from tests.commands import COMMAND, run
from tests.helpers import EXAMPLES, all_tables, mirrored, store_of
from tests.store.test_integrity import older_copy

pytestmark = pytest.mark.slow

WRITING = {
    "import": [
        "import",
        "STORE",
        "dev.de.conllu",
        "dev.en.conllu",
        "--corpus",
        "rulestore-demo",
        "--replace",
    ],
    "remove": ["remove", "STORE", "rulestore-demo"],
    "train": ["train", "STORE", "--target-text", "dev.en.conllu"],
    "tune": ["tune", "STORE", "dev.de.conllu", "dev.en.conllu", "--rounds=1", "--max-pairs=4"],
    "select": ["select", "STORE", "--max-pairs=30"],
    "induce": ["induce", "STORE", "--corpus", "rulestore-demo"],
    "link": ["link", "STORE", "1", "--remove", "0-0"],
    "upgrade": ["upgrade", "STORE"],
}


def die_at(moment, number):
    """Makes this process send itself a signal at one moment of its writing."""
    execute, commit = duckdb.DuckDBPyConnection.execute, duckdb.DuckDBPyConnection.commit

    def reach(name):
        if name == moment:
            os.kill(os.getpid(), number)
            time.sleep(60)

    def watched_commit(connection):
        reach("before the commit")
        commit(connection)
        reach("after the commit")

    def watched_execute(connection, query, *rest):
        word = query.split()[0].upper()
        if word == "COMMIT":
            return watched_commit(connection)
        if word == "CHECKPOINT":
            threading.Timer(0.002, reach, ["in the checkpoint"]).start()
        result = execute(connection, query, *rest)
        if word in ("INSERT", "DELETE", "CREATE", "UPDATE"):
            reach("after the first write")
        if word == "CHECKPOINT":
            reach("in the checkpoint")
        if word == "COPY":
            reach("while compacting")
        return result

    duckdb.DuckDBPyConnection.execute = watched_execute
    duckdb.DuckDBPyConnection.commit = watched_commit


def content(path):
    """Of a store that passes `check`; or only its format, if that is an old one."""
    with Database(path).open_read_only(10**9, any_version=True) as connection:
        version = versions.stored_version(connection, path)
    with RuleStore(path) as store:
        store.upgrade()
        assert store.check() == []
        return version, all_tables(store)


@pytest.fixture(scope="module", params=WRITING)
def case(request, demo, tmp_path_factory):
    """Gives a fresh store with the command's arguments, and the contents before and after it."""
    folder, original = tmp_path_factory.mktemp("faults"), demo / "demo.duckdb"
    if request.param == "upgrade":
        original = older_copy(RuleStore(original), folder / "older", "0001").path

    def fresh():
        path = shutil.copy(original, tmp_path_factory.mktemp("store") / "s")
        return path, [str(path) if each == "STORE" else each for each in WRITING[request.param]]

    path, arguments = fresh()
    run(*arguments, cwd=demo)
    old, new = content(fresh()[0]), content(path)
    assert old != new
    return fresh, old, new


@pytest.mark.parametrize(
    ("moment", "has_landed"),
    [
        ("after the first write", False),
        ("before the commit", False),
        ("after the commit", True),
        ("in the checkpoint", True),
    ],
)
def test_kill_9(case, demo, moment, has_landed):
    fresh, old, new = case
    path, arguments = fresh()
    run(*arguments, cwd=demo, before=partial(die_at, moment, 9), status=-signal.SIGKILL)
    assert content(path) == (new if has_landed else old)


def test_kill_9_while_compacting(demo, tmp_path):
    path = shutil.copy(demo / "demo.duckdb", tmp_path / "s")
    run("train", path, before=partial(die_at, "while compacting", 9), status=-signal.SIGKILL)
    assert RuleStore(path).check() == []
    run("train", path)
    assert list(tmp_path.iterdir()) == [path]


def with_room(size):
    """A limit on the size of files stands in for a full disk: writes past it fail the same way."""
    return partial(resource.setrlimit, resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("room", [0, 20_000])
def test_a_full_disk(case, demo, room):
    fresh, old, new = case
    path, arguments = fresh()
    done = run(*arguments, cwd=demo, before=with_room(room), status=None)
    if done.returncode or not room:
        assert (done.returncode, "disk is full" in done.stderr) == (1, True), done.stderr
    assert content(path) == (old if done.returncode else new)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_first_import_leaves_no_store(tmp_path, number):
    arguments = ["import", tmp_path / "s", *EXAMPLES[:2], "--links", EXAMPLES[2]]
    status = 130 if number == signal.SIGINT else -number
    run(*arguments, before=partial(die_at, "before the commit", number), status=status)
    assert not (tmp_path / "s").exists()
    run(*arguments)
    assert list(tmp_path.iterdir()) == [tmp_path / "s"]


@pytest.mark.parametrize("kind", ["packed", "rules", "parquet"])
def test_a_failed_export_leaves_nothing(demo, tmp_path, kind):
    arguments = ["export", demo / "demo.duckdb", tmp_path / "out", "--to", kind]
    assert "cannot write" in run(*arguments, status=1, before=with_room(2_000)).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_second_writer_is_told_why_it_cannot_write(examples):
    with Database(examples.path).writing():
        for arguments in (["remove", examples.path, "de"], ["stats", examples.path]):
            assert "in use by another process" in run(*arguments, status=1).stderr
    assert examples.stats().packed_rules == 6


def test_many_readers_work_at_once(examples):
    examples.stats()
    examples.sql("SELECT 'a second handle on the file, closed again'")
    readers = [
        subprocess.Popen([*COMMAND, "rules", examples.path, "Garten"], stdout=subprocess.PIPE)
        for _ in range(3)
    ]
    assert all(b"Garten -> garden" in reader.communicate()[0] for reader in readers)
    assert "in use by another process" in run("remove", examples.path, "de", status=1).stderr


def test_ctrl_c_stops_a_long_query(tmp_path):
    store = store_of(tmp_path / "s", [mirrored("a")])
    command = [
        *COMMAND,
        "sql",
        store.path,
        "SELECT max(hash(i)) FROM range(10_000_000_000_000) t(i)",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while psutil.Process(process.pid).cpu_times().user < 2:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        try:
            assert "Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 130
