"""Queries under hard limits. They run in a process of their own, which can be killed.

DuckDB's own memory limit and interrupts do not reach into a single function call.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

import duckdb

from rulestore.runtime.errors import InputError, LimitError, RulestoreError
from rulestore.store.database import Database, Session
from rulestore.store.sandbox import Page, QueryResult, query_on
from rulestore.store.subsets import subset_views

_START = "from rulestore.store.query_process import serve_queries; serve_queries()"
_START_SECONDS = 10
_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class _ExceededError(LimitError):
    """The process is gone, or may hold much memory, so another takes its place."""


class QueryLimits(NamedTuple):
    seconds: float = 10
    memory: int = 1_000_000_000
    #: The bytes of one result.
    size: int = 50_000_000

    def exceeded(self) -> LimitError:
        return _ExceededError(
            f"the query needs more than {self.seconds:g} seconds or {self.memory // 10**6:,} MB "
            "of memory; the commands have no such limits"
        )


class QueryProcess:
    """One query at a time. The process starts ahead of the query that will need it."""

    def __init__(self, path: Path, limits: QueryLimits) -> None:
        self.limits = limits
        self._path = path
        self._lock = threading.Lock()
        self._is_closed = False
        self._start()

    def run(self, query: str, page: Page, corpora: Sequence[str] = ()) -> QueryResult:
        return self.call(_answer, query, page, corpora)

    def call(
        self,
        function: Callable[Concatenate[Path, QueryLimits, _Arguments], _Answer],
        *arguments: _Arguments.args,
        **keywords: _Arguments.kwargs,
    ) -> _Answer:
        """Runs a module's function there. It is given the store's path and the limits first."""
        # Or else slow queries could line up, and hold every thread of a server for long.
        if not self._lock.acquire(timeout=self.limits.seconds + _START_SECONDS):
            raise LimitError("other queries are still running; try again in a moment")
        try:
            answer = self._exchange(
                partial(function, self._path, self.limits, *arguments, **keywords)
            )
        finally:
            self._lock.release()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        self._is_closed = True
        self._stop()

    def _exchange(self, work: Callable[[], _Answer]) -> _Answer | Exception:
        process = self._process
        assert process.stdin and process.stdout
        timer = threading.Timer(self.limits.seconds, process.kill)
        try:
            pickle.dump((work, self.limits), process.stdin)
            process.stdin.flush()
            # One byte says that the query has begun, so start-up does not count against it.
            process.stdout.read(1)
            timer.start()
            answer: _Answer | Exception = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            answer = self.limits.exceeded()
        finally:
            timer.cancel()
        if isinstance(answer, _ExceededError) and not self._is_closed:
            self._stop()
            self._start()
        return answer

    def _stop(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )


def serve_queries() -> None:
    """Ends when its input closes, so it does not outlive its parent."""
    answers = os.fdopen(os.dup(1), "wb")
    # A query can make DuckDB log to standard output.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    requests = os.fdopen(0, "rb")
    while requests.peek(1):
        work, limits = pickle.load(requests)
        answers.write(b".")
        answers.flush()
        pickle.dump(_watched(work, limits), answers)
        answers.flush()


def _watched(work: Callable[[], _Answer], limits: QueryLimits) -> _Answer | Exception:
    finished = threading.Event()
    threading.Thread(target=_end_past, args=(limits.memory, finished), daemon=True).start()
    try:
        return work()
    except (duckdb.OutOfMemoryException, MemoryError):
        return limits.exceeded()
    except RulestoreError as error:
        is_memory = isinstance(error.__cause__, duckdb.OutOfMemoryException)
        return limits.exceeded() if is_memory else error
    except Exception:
        # A fault of ours must not pass for a query that was too large.
        return RuntimeError(traceback.format_exc())
    finally:
        finished.set()


def _answer(
    path: Path, limits: QueryLimits, query: str, page: Page, corpora: Sequence[str]
) -> QueryResult:
    with Database(path).open_read_only(limits.memory) as connection:
        if corpora:
            connection.execute(subset_views(Session(path, connection), corpora))
        try:
            result = query_on(connection, query, page=page)
        except InputError as error:
            raise InputError(error.cause[:2_000], error.file) from None
    if result.frame.estimated_size() > limits.size:
        raise LimitError(f"the result is larger than {limits.size // 10**6} MB")
    return result


def _end_past(memory: int, finished: threading.Event) -> None:
    import psutil

    process = psutil.Process()
    most = process.memory_info().rss + memory
    while not finished.wait(0.01):
        if process.memory_info().rss > most:
            os._exit(1)
