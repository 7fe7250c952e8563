"""Progress and notices from long work, kept apart from how they are shown."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

#: Notices such as skipped pairs go here. The command line prints them on standard error.
log = logging.getLogger("rulestore")


class ProgressDisplay(Protocol):
    def start(self, description: str, total: int | None) -> int: ...

    def advance(self, task: int, amount: int) -> None: ...

    def finish(self, task: int) -> None: ...


progress_display: ContextVar[ProgressDisplay | None] = ContextVar("progress", default=None)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each amount of work done. Silent unless a display is set."""
    display = progress_display.get()
    if display is None:
        yield lambda amount: None
        return
    task = display.start(description, total)
    try:
        yield lambda amount: display.advance(task, amount)
    finally:
        display.finish(task)
