"""Queries under hard limits. They run in a process of their own, which can be killed.

DuckDB's own memory limit and interrupts do not reach into a single function call.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import duckdb

from rulestore.runtime.errors import InputError, LimitError, RulestoreError
from rulestore.store.database import Database
from rulestore.store.sandbox import Page, QueryResult, query_on

_START = "from rulestore.store.query_process import serve_queries; serve_queries()"


class QueryLimits(NamedTuple):
    seconds: float = 10
    memory: int = 1_000_000_000
    #: The bytes of one result.
    size: int = 50_000_000

    def exceeded(self) -> LimitError:
        return LimitError(
            f"the query needs more than {self.seconds:g} seconds or {self.memory // 10**6:,} MB "
            "of memory; `rulestore sql` has no such limits"
        )


class QueryProcess:
    """One query at a time. The process starts ahead of the query that will need it."""

    def __init__(self, path: Path, limits: QueryLimits) -> None:
        self.limits = limits
        self._path = path
        self._lock = threading.Lock()
        self._start()

    def run(self, query: str, page: Page) -> QueryResult:
        with self._lock:
            process = self._process
            assert process.stdin and process.stdout
            timer = threading.Timer(self.limits.seconds, process.kill)
            try:
                pickle.dump((self._path, query, page, self.limits), process.stdin)
                process.stdin.flush()
                # One byte says that the query has begun, so start-up does not count against it.
                process.stdout.read(1)
                timer.start()
                answer: QueryResult | RulestoreError = pickle.load(process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                answer = self.limits.exceeded()
            finally:
                timer.cancel()
            if isinstance(answer, LimitError):
                self.close()
                self._start()
        if isinstance(answer, RulestoreError):
            raise answer
        return answer

    def close(self) -> None:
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
        request = pickle.load(requests)
        answers.write(b".")
        answers.flush()
        answer: QueryResult | RulestoreError
        try:
            answer = _answer(*request)
        except RulestoreError as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


def _answer(path: Path, query: str, page: Page, limits: QueryLimits) -> QueryResult:
    with Database(path).open_read_only(limits.memory) as connection:
        finished = threading.Event()
        threading.Thread(target=_end_past, args=(limits.memory, finished), daemon=True).start()
        try:
            result = query_on(connection, query, page=page)
        except (duckdb.OutOfMemoryException, MemoryError) as error:
            raise limits.exceeded() from error
        except InputError as error:
            raise InputError(error.cause[:2_000], error.file) from None
        finally:
            finished.set()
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
