"""A task as it travels to a worker, and its outcome as it travels back.

Both are plain bytes to Dask. So the scheduler needs no rulestore, and a worker that lacks it fails
the task, where it would otherwise exit on the message.
"""

import logging
import pickle
import platform
import traceback
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from rulestore.runtime.errors import RulestoreError, StoreError
from rulestore.runtime.reporting import log
from rulestore.runtime.version import VERSION

#: Files with their sizes, and folders with None.
SharedPaths = dict[Path, int | None]

_notices: ContextVar[list[tuple[int, str]] | None] = ContextVar("notices", default=None)


class Outcome(NamedTuple):
    result: Any
    error: RulestoreError | None
    #: What the task logged, as (level, message), for the client to log.
    notices: list[tuple[int, str]]


class _Call:
    """Runs when it is unpickled."""

    def __init__(self, work: bytes) -> None:
        self._work = work

    def __reduce__(self) -> tuple[Any, ...]:
        return run_task, (VERSION, self._work)


def as_task(work: Callable[[], Any], shared: SharedPaths) -> bytes:
    """`pickle.loads` of this does the work, and gives a pickled `Outcome`."""
    return pickle.dumps(_Call(pickle.dumps((work, shared, log.getEffectiveLevel()))))


def run_task(version: str, task: bytes) -> bytes:
    """Its name and arguments stay as they are, so that any two releases can tell they differ."""
    if version != VERSION:
        raise ImportError(f"it has rulestore {VERSION}")
    work, shared, level = pickle.loads(task)
    notices: list[tuple[int, str]] = []
    log.addFilter(_keep_notice)
    if level < log.getEffectiveLevel():
        log.setLevel(level)
    token = _notices.set(notices)
    try:
        _require_shared(shared)
        return pickle.dumps(Outcome(work(), None, notices))
    except StoreError as error:
        # The store may be sound, and only out of this machine's reach.
        cause = f"a worker on {platform.node()} says: {error}"
        return pickle.dumps(Outcome(None, StoreError(cause), notices))
    except RulestoreError as error:
        return pickle.dumps(Outcome(None, error, notices))
    except Exception as error:
        traceback.print_exc()
        cause = f"a worker on {platform.node()} failed: {type(error).__name__}: {error}"
        return pickle.dumps(Outcome(None, RulestoreError(cause), notices))
    finally:
        _notices.reset(token)


def forget_notices() -> None:
    """For a task that starts its work over, and would say everything twice."""
    if notices := _notices.get():
        notices.clear()


def as_shared(paths: Iterable[Path]) -> SharedPaths:
    return {path: path.stat().st_size if path.is_file() else None for path in paths}


def _keep_notice(record: logging.LogRecord) -> bool:
    if (notices := _notices.get()) is not None:
        notices.append((record.levelno, record.getMessage()))
    return notices is None


def _require_shared(shared: SharedPaths) -> None:
    for path, size in shared.items():
        try:
            found = path.stat().st_size
        except OSError as error:
            problem = f"cannot see {path} ({error.strerror})"
        else:
            if size in (None, found):
                continue
            problem = f"sees another file as {path}, of {found:,} bytes and not {size:,}"
        raise RulestoreError(
            f"a worker on {platform.node()} {problem}; "
            "the workers must share the input and the store's folder, under the same paths"
        )
