"""A task as it travels to a worker, and its outcome as it travels back.

Both are plain bytes to Dask. So the scheduler needs no rulestore, and a worker that lacks it fails
the task, where it would otherwise exit on the message.
"""

import pickle
import platform
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from rulestore.runtime.errors import RulestoreError, StoreError
from rulestore.runtime.reporting import Notices, collecting_notices, log
from rulestore.runtime.version import VERSION

#: Files with their sizes, and folders with None.
SharedPaths = dict[Path, int | None]


class Outcome(NamedTuple):
    result: Any
    error: RulestoreError | None
    #: What the task logged, for the client to log.
    notices: Notices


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
    if level < log.getEffectiveLevel():
        log.setLevel(level)
    with collecting_notices() as notices:
        return pickle.dumps(Outcome(*_attempt(work, shared), notices))


def _attempt(work: Callable[[], Any], shared: SharedPaths) -> tuple[Any, RulestoreError | None]:
    try:
        _require_shared(shared)
        return work(), None
    except StoreError as error:
        # The store may be sound, and only out of this machine's reach.
        return None, StoreError(f"a worker on {platform.node()} says: {error}")
    except RulestoreError as error:
        return None, error
    except Exception as error:
        traceback.print_exc()
        cause = f"a worker on {platform.node()} failed: {type(error).__name__}: {error}"
        return None, RulestoreError(cause)


def as_shared(paths: Iterable[Path]) -> SharedPaths:
    return {path: path.stat().st_size if path.is_file() else None for path in paths}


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
