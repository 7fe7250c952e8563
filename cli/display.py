"""Progress bars and notices, on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rulestore.runtime.reporting import log, progress_display

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


class _Bars:
    def __init__(self) -> None:
        self._progress: Progress | None = None
        self._tasks: list[TaskID] = []

    def start(self, description: str, total: int | None) -> int:
        from rich import progress
        from rich.console import Console

        if self._progress is None:
            self._progress = progress.Progress(
                "{task.description}",
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                console=Console(file=sys.stderr),
                transient=True,
                redirect_stdout=sys.stdout.isatty(),
            )
        self._tasks.append(self._progress.add_task(description, total=total))
        self._progress.start()
        return len(self._tasks) - 1

    def advance(self, task: int, amount: int) -> None:
        if self._progress:
            self._progress.advance(self._tasks[task], amount)

    def finish(self, task: int) -> None:
        if self._progress:
            self._progress.remove_task(self._tasks[task])
            if not self._progress.tasks:
                self.close()

    def close(self) -> None:
        if self._progress:
            self._progress.stop()


class _Notices(logging.Handler):
    #: Two calls of one command may give the same notice.
    _last = ""

    def emit(self, record: logging.LogRecord) -> None:
        from rulestore.runtime.plain_text import printable

        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        if (message := prefix + printable(record.getMessage())) != self._last:
            note(message)
        self._last = message


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.2f} MB"


def note(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def showing_progress() -> Iterator[None]:
    bars, notices, level = _Bars(), _Notices(), log.level
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    token = progress_display.set(bars if sys.stderr.isatty() else None)
    try:
        yield
    finally:
        bars.close()
        progress_display.reset(token)
        log.removeHandler(notices)
        log.setLevel(level)
