"""Kills, full disks and other writers. A store holds its old content or its new, and no other."""

import os
import resource
import shutil
import signal
import subprocess
import threading
import time
from functools import cache, partial
from itertools import islice

import duckdb
import psutil
import pytest

from benchmarks.doomed import Moment
from benchmarks.kills import Trial
from benchmarks.writes import WRITES, prepare
from rulestore import RuleStore
from rulestore.cli.app import COMMANDS
from rulestore.store import Database
from tests.commands import COMMAND, run
from tests.helpers import EXAMPLES, mirrored, store_of

pytestmark = pytest.mark.slow

#: One command for each way of changing a store that is there already.
TRANSACTIONS = [
    "import --replace",
    "remove",
    "train",
    "tune",
    "select",
    "induce",
    "link",
    "upgrade",
]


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


@pytest.fixture(scope="module")
def trial_of(tmp_path_factory):
    prepare(folder := tmp_path_factory.mktemp("faults"))
    return cache(lambda name: Trial(name, folder))


def test_every_command_that_writes_is_tried():
    reading = """serve lookup search divergences features show sql align score-links rules rule
        unpack translate evaluate pins parse selected export-selected stats corpora export check"""
    # The demo is an import, `induce` and `train`, one after the other.
    writing = set(COMMANDS) - {*reading.split(), "demo"}
    assert {write.command.split()[0] for write in WRITES.values()} == writing


@pytest.mark.parametrize("name", WRITES)
def test_kill_9_at_seeded_moments(trial_of, name):
    trial = trial_of(name)
    outcomes = (trial.kill(trial.moment(number)) for number in range(1, 40))
    # On a machine whose speed varies, any number of moments may come after the command's end.
    in_time = islice((each for each in outcomes if each != "too late"), 3)
    assert [each in ("old", "new") for each in in_time] == [True] * 3


@pytest.mark.parametrize("name", ["import --parts --replace", "compact"])
def test_kill_9_at_each_step_of_taking_the_old_stores_place(trial_of, name):
    trial = trial_of(name)
    outcomes = [trial.kill(Moment(step, 0)) for step in trial.whole.last_steps()[:3]]
    assert (outcomes[0], outcomes[-1]) == ("old", "new")


@pytest.mark.parametrize("name", TRANSACTIONS)
@pytest.mark.parametrize(
    ("moment", "outcome"),
    [
        ("after the first write", "old"),
        ("before the commit", "old"),
        ("after the commit", "new"),
        ("in the checkpoint", "new"),
    ],
)
def test_kill_9(trial_of, name, moment, outcome):
    trial = trial_of(name)
    run(*trial.fresh(), cwd=trial.folder, before=partial(die_at, moment, 9), status=-signal.SIGKILL)
    assert trial.outcome() == outcome


def test_kill_9_while_compacting(demo, tmp_path):
    path = shutil.copy(demo / "demo.duckdb", tmp_path / "s")
    run("train", path, before=partial(die_at, "while compacting", 9), status=-signal.SIGKILL)
    assert RuleStore(path).check() == []
    run("train", path)
    assert list(tmp_path.iterdir()) == [path]


def with_room(size):
    """A limit on the size of files stands in for a full disk: writes past it fail the same way."""
    return partial(resource.setrlimit, resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("name", TRANSACTIONS)
@pytest.mark.parametrize("room", [0, 20_000])
def test_a_full_disk(trial_of, name, room):
    trial = trial_of(name)
    done = run(*trial.fresh(), cwd=trial.folder, before=with_room(room), status=None)
    if done.returncode or not room:
        assert (done.returncode, "disk is full" in done.stderr) == (1, True), done.stderr
    assert trial.outcome() == ("old" if done.returncode else "new")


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
