"""The one way to use threads. Results come in order, so that no sum depends on timing."""

import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Self, TypeVar

# Polars loads this at its first use of NumPy, and that fails if two threads do so at once.
import numpy.ma  # noqa: F401

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

#: More threads than this would multiply the memory, and gain little.
_MOST_THREADS = 4


class Workers:
    """Threads or a cluster."""

    def submit(self, function: Callable[..., _Result], /, *arguments: Any) -> Future[_Result]:
        raise NotImplementedError

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item], ahead: int | None = None
    ) -> Iterator[_Result]:
        """With `ahead`, only so many items are taken before their results are asked for."""
        running: deque[Future[_Result]] = deque()
        for item in items:
            running.append(self.submit(function, item))
            if ahead is not None and len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


class Threads(Workers):
    """On leaving a `with` block, work that has not begun is dropped."""

    def __init__(self, count: int | None = None, *, wait: bool = True) -> None:
        self._pool = ThreadPoolExecutor(count or min(cores(), _MOST_THREADS))
        self._wait = wait

    def submit(self, function: Callable[..., _Result], /, *arguments: Any) -> Future[_Result]:
        # The context holds the progress display.
        return self._pool.submit(contextvars.copy_context().run, function, *arguments)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(wait=self._wait, cancel_futures=True)


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    function: Callable[[_Item], _Result], items: Iterable[_Item], threads: int | None = None
) -> list[_Result]:
    with Threads(threads) as pool:
        return list(pool.map(function, items))


@contextmanager
def in_background(items: Iterable[_Item], ahead: int = 2) -> Iterator[Iterator[_Item]]:
    """Starts at once to draw items on another thread, and stays `ahead` of the caller."""
    source = iter(items)
    # The thread may be waiting for input that never comes.
    with Threads(1, wait=False) as thread:
        running = deque(thread.submit(next, source, None) for _ in range(ahead))

        def results() -> Iterator[_Item]:
            while (item := running.popleft().result()) is not None:
                running.append(thread.submit(next, source, None))
                yield item

        yield results()


def read_ahead(items: Iterable[_Item], ahead: int = 1) -> Iterator[_Item]:
    """`in_background`, for as long as the iterator lives."""

    def results() -> Iterator[Any]:
        with in_background(items, ahead) as drawn:
            yield None
            yield from drawn

    started = results()
    next(started)
    return started
