"""Overlapping the stages of a stream, with a bounded number of items in flight."""

from __future__ import annotations

import contextvars
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Submitter(Protocol):
    """What a thread pool and a Dask client's executor have in common."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


def ordered_map(
    pool: Submitter, function: Callable[[_Item], _Result], items: Iterable[_Item], ahead: int
) -> Iterator[_Result]:
    """Like `Executor.map`, but takes only `ahead` items before their results are asked for."""
    running: deque[Any] = deque()
    for item in items:
        running.append(pool.submit(function, item))
        if len(running) > ahead:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


@contextmanager
def in_background(items: Iterable[_Item], ahead: int = 2) -> Iterator[Iterator[_Item]]:
    """Starts at once to draw items on another thread, and stays `ahead` of the caller."""
    source, context = iter(items), contextvars.copy_context()
    pool = ThreadPoolExecutor(1)

    def draw() -> _Item | None:
        return context.run(lambda: next(source, None))

    running = deque(pool.submit(draw) for _ in range(ahead))

    def results() -> Iterator[_Item]:
        while (item := running.popleft().result()) is not None:
            running.append(pool.submit(draw))
            yield item

    try:
        yield results()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
