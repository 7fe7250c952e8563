"""Progress and notices from long work, kept apart from how they are shown."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

#: Notices such as skipped pairs go here. The command line prints them on standard error.
log = logging.getLogger("rulestore")

#: Each as (level, message).
Notices = list[tuple[int, str]]
_collected: ContextVar[Notices | None] = ContextVar("notices", default=None)


@contextmanager
def collecting_notices() -> Iterator[Notices]:
    """What this work logs goes to a list, for a process whose user is elsewhere."""
    notices: Notices = []
    log.addFilter(_collect)
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def forget_notices() -> None:
    """For a task that starts its work over, and would say everything twice."""
    if notices := _collected.get():
        notices.clear()


def _collect(record: logging.LogRecord) -> bool:
    if (notices := _collected.get()) is not None:
        notices.append((record.levelno, record.getMessage()))
    return notices is None


@contextmanager
def quieted(*names: str, below: int = logging.ERROR) -> Iterator[None]:
    """Other libraries' loggers, for a while."""
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(below)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("es" if noun.endswith("ch") else "s") * (number != 1)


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
