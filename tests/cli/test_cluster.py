"""A real Dask scheduler and two worker processes, on the loopback address."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client

from rulestore import RuleStore, RulestoreError
from tests.commands import run
from tests.helpers import all_tables

pytestmark = pytest.mark.slow

DASK = [sys.executable, "-m", "dask"]

#: Makes a worker kill itself in its first task, once the work is done but not yet handed back.
DOOMED = """
import os, signal
from rulestore.runtime import cluster

def dask_setup(worker):
    run = cluster._run_here

    def run_and_die(*arguments):
        run(*arguments)
        os.kill(os.getpid(), signal.SIGKILL)

    cluster._run_here = run_and_die
"""


@pytest.fixture(params=["both live", "one is killed"])
def cluster(request, tmp_path):
    with ExitStack() as stack:

        def start(*arguments):
            command = [*DASK, *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        (tmp_path / "doomed.py").write_text(DOOMED)
        doom = ["--preload", "doomed.py"] if request.param == "one is killed" else []
        workers = [
            start("worker", address, "--no-nanny", "--nthreads", "1", *each) for each in ([], doom)
        ]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
        assert [worker.poll() for worker in workers] == [None, -9 if doom else None]


def test_import_gives_the_same_tables(cluster, demo, tmp_path, monkeypatch):
    files = [demo / name for name in ("de.conllu", "en.conllu", "de-en.links")]
    local, remote = RuleStore(tmp_path / "local"), RuleStore(tmp_path / "remote")
    local.import_corpus(*files)
    monkeypatch.setattr("rulestore.api.importing.batch_pairs", lambda: 3)
    remote.import_corpus(*files, scheduler=cluster)
    assert all_tables(remote) == all_tables(local)
    assert not list(tmp_path.glob(".remote*"))


def test_translate_gives_the_same_translations(cluster, demo, tmp_path):
    (tmp_path / "input.conllu").write_text((demo / "de.conllu").read_text("utf-8") * 8, "utf-8")
    arguments = ["translate", demo / "demo.duckdb", tmp_path / "input.conllu"]
    assert run(*arguments, "--scheduler", cluster).stdout == run(*arguments).stdout


def test_no_scheduler_there(examples, demo, monkeypatch):
    monkeypatch.setattr("rulestore.runtime.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        files = [demo / name for name in ("de.conllu", "en.conllu", "de-en.links")]
        with pytest.raises(RulestoreError, match="no Dask scheduler answers"):
            examples.import_corpus(*files, corpus="more", scheduler=address)
