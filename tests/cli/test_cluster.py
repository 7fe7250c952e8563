"""Real Dask schedulers and worker processes, on the loopback address."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client

from rulestore import RuleStore, RulestoreError
from rulestore.runtime.cluster import WAIT_VARIABLE, Cluster
from tests.commands import run
from tests.helpers import all_tables

pytestmark = pytest.mark.slow

NAMES = "de.conllu", "en.conllu", "de-en.links"
WITHOUT_RULESTORE = "import sys; sys.modules['rulestore'] = None"
#: Makes a worker kill itself in its first packing, once the work is done but not yet handed back.
DOOMED = """
import os, signal
from rulestore.store.shards import Shard

def write_and_die(*arguments, write=Shard.write):
    write(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)

Shard.write = write_and_die
"""


class Machines(ExitStack):
    """A scheduler, which never has rulestore, and the workers that are added to it."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        file = folder / "scheduler.json"
        options = ["--port", "0", "--scheduler-file", file]
        self.scheduler = self._start(WITHOUT_RULESTORE, "scheduler", *options)
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)
        self.callback(self.client.close, timeout=2)

    def _start(self, setup, *arguments):
        program = f"{setup}\nfrom dask.__main__ import main; main()"
        command = [sys.executable, "-c", program, *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
        process = self.enter_context(subprocess.Popen(command, cwd=self.folder, env=environment))
        self.callback(process.kill)
        return process

    def add_workers(self, *setups):
        count = len(self.client.nthreads()) + len(setups)
        options = ["--no-nanny", "--nthreads", "1"]
        workers = [self._start(setup, "worker", self.address, *options) for setup in setups]
        self.client.wait_for_workers(count, timeout=120)
        return workers

    @contextmanager
    def patched(self, target, value):
        """On one worker. `value` is source text."""
        start = f"import sys, unittest.mock as m; sys.patch = m.patch({target!r}, {value})"
        workers = list(self.client.nthreads())[:1]
        self.client.run(exec, f"{start}; sys.patch.start()", {}, workers=workers)
        try:
            yield workers[0]
        finally:
            self.client.run(exec, "import sys; sys.patch.stop()", {}, workers=workers)


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    with Machines(tmp_path_factory.mktemp("cluster")) as started:
        started.add_workers("", "")
        yield started


@pytest.fixture
def files(demo, monkeypatch):
    """The sample, which makes several tasks of each kind."""
    monkeypatch.setattr("rulestore.api.importing.batch_pairs", lambda: 12)
    monkeypatch.setattr("rulestore.formats.splitting.PORTION_BYTES", 10_000)
    return [demo / name for name in NAMES]


def refusal(address, demo, folder):
    """What the command says when it fails, which leaves nothing behind."""
    source, target, links = (demo / name for name in NAMES)
    (folder := folder / "out").mkdir(exist_ok=True)
    arguments = [folder / "store", source, target, "--links", links, "--scheduler", address]
    said = run("import", *arguments, status=1).stderr
    assert not list(folder.iterdir())
    return " ".join(said.split())


def test_import_gives_the_same_tables(machines, files, tmp_path):
    local, remote = RuleStore(tmp_path / "local"), RuleStore(tmp_path / "remote")
    for store, scheduler in ((local, None), (remote, machines.address)):
        store.import_corpus(*files, scheduler=scheduler)
        store.import_corpus(*files[:2], corpus="aligned", scheduler=scheduler)
    assert all_tables(remote) == all_tables(local)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["local", "remote"]


def test_parts_hold_the_same_tables(machines, files, tmp_path, monkeypatch):
    monkeypatch.setattr("rulestore.store.part_writing.SHARDS_IN_A_PART", 2)
    local, remote = RuleStore(tmp_path / "local"), RuleStore(tmp_path / "remote")
    local.import_corpus(*files)
    remote.import_corpus(*files, parts=True, scheduler=machines.address)
    assert len(list(remote.path.glob("pairs/*"))) > 1
    assert all_tables(remote) == all_tables(local)


def test_a_trained_store_grows_and_is_induced_alike(machines, demo, files, tmp_path, monkeypatch):
    monkeypatch.setattr("rulestore.open_rules.entries.on_cluster.batch_pairs", lambda: 40)
    local, remote = (RuleStore(shutil.copy(demo / "demo.duckdb", tmp_path / n)) for n in "lr")
    for store, scheduler in ((local, None), (remote, machines.address)):
        store.import_corpus(*files, corpus="more", scheduler=scheduler)
        assert store.induce(corpus="more", scheduler=scheduler) > 10
    assert all_tables(remote) == all_tables(local)


def test_a_store_with_a_second_name_is_written_in_place(machines, examples, files, tmp_path):
    (tmp_path / "twin").hardlink_to(examples.path)
    examples.import_corpus(*files, corpus="more", scheduler=machines.address)
    assert RuleStore(tmp_path / "twin").corpora()["corpus"].to_list() == ["de", "more"]


def test_a_store_that_changed_meanwhile_is_kept(machines, examples, files, monkeypatch):
    def touch(store, shards):
        os.utime(store, (0, 0))
        return True

    monkeypatch.setattr("rulestore.store.cluster_import._is_worth_copying", touch)
    with pytest.raises(RulestoreError, match="wrote to the store meanwhile"):
        examples.import_corpus(*files, corpus="more", scheduler=machines.address)
    assert examples.corpora()["corpus"].to_list() == ["de"]


def test_the_command_says_the_same(machines, demo, tmp_path):
    """With a path that holds only in its own folder, standard input, and a pair to skip."""
    source, target, links = ((demo / name).read_text("utf-8") for name in NAMES)
    (tmp_path / "source").write_text(source.replace("\n2\t", "\n7\t", 1), "utf-8")
    (tmp_path / "links").write_text(links)
    for status, skip in ((1, []), (0, ["--skip-invalid"])):
        arguments = ["source", "-", "--links", "links", *skip]
        local, remote = (
            run("import", *where, *arguments, cwd=tmp_path, input=target, status=status).stderr
            for where in (["local"], ["remote", "--scheduler", machines.address])
        )
        assert remote == local
        assert "source, line " in remote


def test_translate_gives_the_same_translations(machines, demo, tmp_path):
    (tmp_path / "input.conllu").write_text((demo / "de.conllu").read_text("utf-8") * 2, "utf-8")
    arguments = ["translate", demo / "demo.duckdb", tmp_path / "input.conllu"]
    assert run(*arguments, "--scheduler", machines.address).stdout == run(*arguments).stdout


def test_a_worker_of_another_version(machines, demo, tmp_path):
    with machines.patched("rulestore.__version__", "'9.9'") as worker:
        said = refusal(machines.address, demo, tmp_path)
    assert f"the worker at {worker} has rulestore 9.9; install" in said


def test_each_task_checks_its_worker_again(machines):
    with (
        Cluster(machines.address) as cluster,
        machines.patched("rulestore.runtime.remote.VERSION", "'9.9'"),
        pytest.raises(RulestoreError, match=r"cannot run rulestore .*: it has rulestore 9\.9"),
    ):
        list(cluster.map(time.sleep, [0.1] * 20))


def test_a_scheduler_of_another_version(machines, monkeypatch):
    monkeypatch.setattr("distributed.__version__", "2020.1")
    with (
        pytest.raises(RulestoreError, match=r"has Dask distributed .*, and this machine 2020\.1"),
        Cluster(machines.address),
    ):
        pass


def test_a_folder_that_a_worker_cannot_see(machines, files, tmp_path):
    elsewhere = (
        "lambda path, **options: __import__('os')"
        f".stat(str(path).replace({str(tmp_path)!r}, {str(tmp_path / 'absent')!r}))"
    )
    with (
        machines.patched("pathlib.Path.stat", elsewhere),
        pytest.raises(RulestoreError, match=f"cannot see {tmp_path}.*must share"),
    ):
        RuleStore(tmp_path / "store").import_corpus(*files, scheduler=machines.address)
    assert not list(tmp_path.iterdir())


def test_workers_that_pause_for_memory(machines, monkeypatch):
    def pause_at(share):
        setting = (
            f"for each in Worker._instances: each.memory_manager.memory_pause_fraction = {share}"
        )
        machines.client.run(exec, f"from distributed import Worker\n{setting}", {})

    monkeypatch.setenv(WAIT_VARIABLE, "2")
    try:
        with Cluster(machines.address) as cluster:
            begun = cluster.submit(time.sleep, 6)
            while not any(machines.client.call_stack().values()):
                time.sleep(0.05)
            pause_at(1e-9)
            begun.result()
            with pytest.raises(RulestoreError, match=r"all workers of .* have paused"):
                cluster.submit(abs, -1).result()
    finally:
        pause_at(0.8)
        machines.client.wait_for_workers(2, timeout=60)


def test_a_worker_that_is_killed_midway(machines, files, tmp_path):
    local, remote = RuleStore(tmp_path / "local"), RuleStore(tmp_path / "remote")
    local.import_corpus(*files)
    (doomed,) = machines.add_workers(DOOMED)
    # The scheduler is free to give every packing to the other two.
    for _ in range(10):
        remote.path.unlink(missing_ok=True)
        remote.import_corpus(*files, scheduler=machines.address)
        if doomed.poll() is not None:
            break
    assert doomed.poll() == -signal.SIGKILL
    assert all_tables(remote) == all_tables(local)


def test_a_cluster_that_falls_apart(demo, tmp_path, monkeypatch):
    monkeypatch.setenv(WAIT_VARIABLE, "3")
    with Machines(tmp_path) as machines:
        address = machines.address
        assert "has had no worker for 3 s; start one" in refusal(address, demo, tmp_path)

        monkeypatch.setenv(WAIT_VARIABLE, "60")
        with Cluster(address) as cluster:
            waiting = cluster.submit(abs, -1)
            (lacking,) = machines.add_workers(WITHOUT_RULESTORE)
            with pytest.raises(RulestoreError, match="cannot run rulestore"):
                waiting.result()
        assert "lacks rulestore; install" in refusal(address, demo, tmp_path)
        machines.client.retire_workers(list(machines.client.nthreads()))
        lacking.kill()

        machines.add_workers("", "")
        with Cluster(address) as cluster, pytest.raises(RulestoreError, match="2 workers died"):
            cluster.submit(os._exit, 1).result()

        monkeypatch.setenv(WAIT_VARIABLE, "2")
        for fault in (signal.SIGSTOP, signal.SIGKILL):
            machines.scheduler.send_signal(signal.SIGCONT)
            with (
                pytest.raises(RulestoreError, match="has gone, or no longer answers"),
                Cluster(address) as cluster,
            ):
                threading.Timer(0.2, machines.scheduler.send_signal, [fault]).start()
                cluster.submit(abs, -1).result()


def test_no_scheduler_there(examples, files, monkeypatch):
    monkeypatch.setattr("rulestore.runtime.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(RulestoreError, match="no Dask scheduler answers"):
            examples.import_corpus(*files, corpus="more", scheduler=address)
