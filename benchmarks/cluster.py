"""Who spends the processor time of `import` and `induce` on a Dask cluster of local processes.

The client's time is that of the whole command. The cluster's is counted from when it stands ready,
with rulestore loaded. Sizes other than 29,000 are synthetic.

    python -m benchmarks.cluster [PAIRS ...]
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks import harness
from benchmarks.harness import report, rulestore
from benchmarks.synthetic import grow

SIZES = (29_000, 290_000)
WORKERS = 2
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
#: Makes a worker, which has one thread, add up its processor time by the kind of task.
_TIMING = """
import collections, sys, time
import rulestore.api, rulestore.open_rules.entries.on_cluster, rulestore.store.folder_import
from distributed.worker import thread_state
from rulestore.runtime import remote

def timed(*arguments, run=remote.run_task):
    start = time.process_time()
    outcome = run(*arguments)
    sys.task_seconds[thread_state.key.split("-")[0]] += time.process_time() - start
    return outcome

sys.task_seconds, remote.run_task = collections.Counter(), timed
"""


class LocalCluster(NamedTuple):
    address: str
    #: The scheduler, and then the workers.
    processes: list[psutil.Process]
    client: Any

    def task_seconds(self) -> Counter[str]:
        return sum(self.client.run(eval, "__import__('sys').task_seconds").values(), Counter())

    def seconds(self) -> list[float]:
        return [sum(process.cpu_times()[:2]) for process in self.processes]


@contextmanager
def local_cluster(folder: Path) -> Iterator[LocalCluster]:
    from distributed import Client

    with ExitStack() as stack:

        def start(*arguments: str) -> psutil.Process:
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.callback(stack.enter_context(process).kill)
            return psutil.Process(process.pid)

        file = folder / "scheduler.json"
        processes = [start("scheduler", "--port", "0", "--scheduler-file", str(file))]
        while not (file.exists() and file.read_text().endswith("}")):
            if processes[0].status() == psutil.STATUS_ZOMBIE:
                sys.exit("The Dask scheduler did not start.")
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        options = ["--no-nanny", "--nthreads", "1"]
        processes += [start("worker", address, *options) for _ in range(WORKERS)]
        client: Any = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
        with client:
            client.wait_for_workers(WORKERS, timeout=120)
            client.run(exec, _TIMING, {})
            yield LocalCluster(address, processes, client)


def measure(what: str, cluster: LocalCluster, *arguments: object) -> None:
    def client_seconds() -> float:
        return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))

    tasks_before = cluster.task_seconds()
    before = [client_seconds(), *cluster.seconds()]
    run = rulestore(*arguments, "--scheduler", cluster.address)
    after = [client_seconds(), *cluster.seconds()]
    client, scheduler, *workers = (end - start for start, end in zip(before, after, strict=True))
    share = client / (client + scheduler + sum(workers))
    figures = f"client {client:.1f} s, scheduler {scheduler:.1f} s, workers {sum(workers):.1f} s"
    report(what, f"{share:6.1%} ({figures}; {run.seconds:.1f} s in all)")
    tasks = cluster.task_seconds() - tasks_before
    print("   ", ", ".join(f"{name} {seconds:.1f} s" for name, seconds in tasks.most_common()))


def main(sizes: tuple[int, ...] = SIZES) -> None:
    with harness.scratch() as home, local_cluster(home) as cluster:
        for pairs in sizes:
            with harness.scratch() as folder:
                source, target, links = grow(pairs, folder)
                store, given = folder / "store", [source, target, "--links", links]
                runs: dict[str, list[object]] = {
                    "import, links given": ["import", store, *given],
                    "import, own links": ["import", folder / "aligned", source, target],
                    "import --parts": ["import", folder / "parts", *given, "--parts"],
                    "induce": ["induce", store],
                    "import into a store that exists": ["import", store, *given, "--corpus", "b"],
                }
                if pairs > SIZES[0]:
                    del runs["import, own links"], runs["import into a store that exists"]
                for name, arguments in runs.items():
                    measure(f"{pairs:,} pairs: {name}", cluster, *arguments)


if __name__ == "__main__":
    main(tuple(map(int, sys.argv[1:])) or SIZES)
