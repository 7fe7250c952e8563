"""Runs a command in a child process, and kills it at a moment of an earlier, whole run.

A moment is a step and a delay after it, so it stays in its place on a busy machine too. A step is
a call to DuckDB, a flush, or a change to a folder within the working folder.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import tempfile
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

# Children are forked with the libraries loaded, so that no kill is spent on Python's start-up.
_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["tests.preloaded"])

_CALLS = [
    (duckdb.DuckDBPyConnection, "execute"),
    (duckdb.DuckDBPyConnection, "commit"),
    (os, "fsync"),
]
#: Python's audit events.
_ON_FOLDERS = frozenset({"os.link", "os.rename", "os.mkdir", "shutil.rmtree"})


class Moment(NamedTuple):
    step: int
    #: With none, the step is never taken.
    delay: float


class Run(NamedTuple):
    #: The kind of each step, and its time from the start. The last is the end.
    kinds: list[str]
    times: list[float]

    @property
    def seconds(self) -> float:
        return self.times[-1]

    def landing(self) -> float:
        return self.times[self.last_steps()[0]]

    def last_steps(self) -> range:
        """From the first commit, else from the flush or the rename that makes new files whole."""
        commits, flushes, renames = (
            [step for step, kind in enumerate(self.kinds) if kind == wanted]
            for wanted in ("commit", "fsync", "os.rename")
        )
        first = (commits[:1] or flushes[-1:] or renames[-1:])[0]
        return range(first, len(self.kinds) - 1)

    def moment(self, seconds: float) -> Moment:
        step = bisect_right(self.times, seconds) - 1
        return Moment(step, seconds - self.times[step])


def run_to_end(arguments: list[str], folder: Path) -> Run:
    with _started(arguments, folder, None) as (_, messages):
        steps = messages.recv()
    return Run([kind for kind, _ in steps], [when - steps[0][1] for _, when in steps])


def run_until(moment: Moment, arguments: list[str], folder: Path) -> bool:
    """Whether the command was still running, and so died."""
    with _started(arguments, folder, moment) as (child, messages):
        # The child speaks at the step, and again when it has finished.
        if messages.recv() is None:
            time.sleep(moment.delay)
            if not messages.poll(0):
                child.kill()
        with suppress(EOFError, OSError):
            messages.recv()
            return False
    return child.exitcode == -signal.SIGKILL


@contextmanager
def _started(
    arguments: list[str], folder: Path, moment: Moment | None
) -> Iterator[tuple[BaseProcess, Connection]]:
    messages, sender = _SERVER.Pipe(duplex=False)
    with messages, tempfile.NamedTemporaryFile("w+") as log:
        with sender:
            child = _SERVER.Process(target=_run, args=(arguments, folder, moment, sender, log.name))
            child.start()
        try:
            yield child, messages
        finally:
            child.join()
            assert child.exitcode in (0, -signal.SIGKILL), (arguments, log.read())


def _run(
    arguments: list[str], folder: Path, moment: Moment | None, sender: Connection, log: str
) -> None:
    from rulestore.cli import main

    steps: list[tuple[str, float]] = []
    numbers = count()

    def step(kind: str) -> None:
        steps.append((kind, time.perf_counter()))
        if moment and next(numbers) == moment.step:
            sender.send(None)
            if not moment.delay:
                os.kill(os.getpid(), signal.SIGKILL)

    def watched(kind: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            step(kind)
            return method(*arguments, **options)

        return call

    def audit(event: str, details: tuple[Any, ...]) -> None:
        # Only a first run writes the caches of Python and Numba, which lie elsewhere.
        if event in _ON_FOLDERS and Path.cwd() in Path(os.fsdecode(details[0])).resolve().parents:
            step(event)

    os.chdir(folder)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    for owner, kind in _CALLS:
        setattr(owner, kind, watched(kind, getattr(owner, kind)))
    sys.addaudithook(audit)
    sys.argv = ["rulestore", *arguments]
    step("start")
    try:
        main()
    finally:
        sender.send([*steps, ("end", time.perf_counter())])
