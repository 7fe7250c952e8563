"""Work on a Dask cluster. Dask runs again whatever a lost worker held; no wait is without end."""

import logging
import math
import os
import pickle
import pkgutil
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from rulestore.runtime.errors import RulestoreError, UsageError
from rulestore.runtime.extras import require_extra
from rulestore.runtime.files import scratch_beside
from rulestore.runtime.parallel import Workers
from rulestore.runtime.remote import Outcome, as_shared, as_task
from rulestore.runtime.reporting import log, quieted
from rulestore.runtime.version import VERSION

CONNECT_SECONDS = 10
#: How long a cluster may be without a worker, or its scheduler silent.
WAIT_VARIABLE, DEFAULT_WAIT = "RULESTORE_CLUSTER_WAIT", 30
_CHECK_SECONDS = 1
_LOGGERS = "distributed", "distributed.client", "tornado"

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class _Pending(NamedTuple):
    result: Callable[[], Any]


class Cluster(Workers):
    """Open within a `with` block. `shared` are the files and folders that each worker must see."""

    def __init__(self, address: str, shared: Iterable[Path] = ()) -> None:
        require_extra("cluster", "distributed")
        self._address, self._shared, self._patience = address, as_shared(shared), _patience()
        self._threads = 0
        self._empty_since: float | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # Dask logs a traceback for each fault that we put in words.
            stack.enter_context(quieted(*_LOGGERS, below=logging.CRITICAL + 1))
            self._client = self._connect()
            stack.callback(self._close)
            self._check_versions()
            self._check_workers()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def share(self, *paths: Path) -> None:
        self._shared |= as_shared(paths)

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item], ahead: int | None = None
    ) -> Iterator[_Result]:
        """By default with two items in flight for each worker thread."""
        return super().map(function, items, ahead or 2 * max(self._threads, 1))

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        task = as_task(partial(function, *arguments), self._shared)
        if self._client.status != "running":
            raise self._gone()
        # Bound here, the bytes are neither hashed nor searched for Dask's own objects.
        future = self._client.submit(partial(pickle.loads, task), key=_key(function))
        return _Pending(partial(self._result, future))

    def _connect(self) -> Any:
        import distributed

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                return distributed.Client(  # type: ignore[no-untyped-call]
                    self._address, timeout=CONNECT_SECONDS, set_as_default=False
                )
        except Exception as error:
            # Whatever else listens there, another release of Dask too, may answer with anything.
            cause = str(error) or type(error).__name__
            raise RulestoreError(
                f"no Dask scheduler answers at {self._address}: {cause}"
            ) from error

    def _close(self) -> None:
        with suppress(OSError, CancelledError):
            self._client.close(timeout=2 * _CHECK_SECONDS)

    def _check_versions(self) -> None:
        import distributed

        own = distributed.__version__
        theirs = self._ask("versions")["packages"].get("distributed")
        if theirs != own:
            raise RulestoreError(
                f"the scheduler at {self._address} has Dask distributed {theirs}, and this machine "
                f"{own}; install the same release everywhere"
            )
        for package, wanted in (("distributed", own), ("rulestore", VERSION)):
            for worker, version in sorted(self._worker_versions(package).items()):
                if version != wanted:
                    found = f"has {package} {version}" if version else f"lacks {package}"
                    raise RulestoreError(
                        f"the worker at {worker} {found}; install {package} {wanted} on every "
                        "worker, and start them again"
                    )

    def _worker_versions(self, package: str) -> dict[str, str | None]:
        """Of those that answer. Dask drops the others, and each task checks its worker again."""
        client, name = self._client, f"{package}:__version__"
        asking = partial(
            client.run, pkgutil.resolve_name, name, on_error="return", asynchronous=True
        )
        try:
            answers = client.sync(asking, callback_timeout=CONNECT_SECONDS)
        except (OSError, CancelledError):
            return {}
        return {
            worker: answer if isinstance(answer, str) else None
            for worker, answer in answers.items()
            if not isinstance(answer, OSError)
        }

    def _check_workers(self) -> None:
        self._threads = sum(self._ask("ncores_running").values())
        # A worker that is short of memory takes no task, but ends those that it has begun.
        if self._threads or any(self._ask("call_stack").values()):
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            message = "the scheduler at %s has no worker ready; waiting up to %g s for one"
            log.warning(message, self._address, self._patience)
        elif time.monotonic() - self._empty_since > self._patience:
            if self._ask("ncores"):
                raise RulestoreError(
                    f"all workers of {self._address} have paused for {self._patience:g} s, as "
                    "they do when short of memory; give them more, or a smaller --memory-limit"
                )
            raise RulestoreError(
                f"the scheduler at {self._address} has had no worker for {self._patience:g} s; "
                f"start one with `dask worker {self._address}`, or set {WAIT_VARIABLE} to wait "
                "more seconds"
            )

    def _ask(self, question: str) -> Any:
        scheduler = self._client.scheduler
        if self._client.status != "running" or scheduler is None:
            raise self._gone()
        try:
            return self._client.sync(getattr(scheduler, question), callback_timeout=self._patience)
        except (OSError, CancelledError, RuntimeError) as error:
            raise self._gone() from error

    def _gone(self) -> RulestoreError:
        return RulestoreError(f"the scheduler at {self._address} has gone, or no longer answers")

    def _result(self, future: Any) -> Any:
        while (answer := self._wait(future)) is None:
            self._check_workers()
        outcome: Outcome = pickle.loads(answer)
        for level, message in outcome.notices:
            log.log(level, "%s", message)
        if outcome.error:
            raise outcome.error
        return outcome.result

    def _wait(self, future: Any) -> bytes | None:
        from distributed import KilledWorker

        try:
            # A result that is ready may take a while to fetch.
            answer: bytes = future.result(self._patience if future.done() else _CHECK_SECONDS)
        except TimeoutError:
            return None
        except KilledWorker as error:
            raise RulestoreError(
                f"{error.allowed_failures + 1} workers died on the same task, the last at "
                f"{error.last_worker.address}; if for lack of memory, give them more, or give a "
                "smaller --memory-limit"
            ) from error
        except (ImportError, AttributeError) as error:
            raise RulestoreError(
                f"a worker of {self._address} cannot run rulestore {VERSION}: {error}; install "
                "that on every worker, and start them again"
            ) from error
        except (OSError, CancelledError, RuntimeError) as error:
            self._ask("ncores")
            cause = f"{type(error).__name__}: {error}"
            raise RulestoreError(f"the cluster at {self._address} failed: {cause}") from error
        return answer


@contextmanager
def cluster_beside(store: Path, address: str) -> Iterator[tuple[Cluster, Path]]:
    """A cluster whose workers see a store's folder, and a scratch folder there."""
    with scratch_beside(Path(os.path.realpath(store))) as scratch:
        scratch.mkdir()
        try:
            with Cluster(address, [scratch, *filter(Path.exists, [store])]) as cluster:
                yield cluster, scratch
        finally:
            # A task that still runs then fails at its next write, and cannot upset the removal.
            scratch.rename(scratch.with_name("withdrawn"))


def _key(function: Callable[..., Any]) -> str:
    """Dask shows tasks, and estimates their time, by the start of their keys."""
    name = getattr(getattr(function, "func", function), "__name__", "task")
    return f"{name.strip('_')}-{uuid.uuid4().hex}"


def _patience() -> float:
    text = os.environ.get(WAIT_VARIABLE) or DEFAULT_WAIT
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise UsageError(f"{WAIT_VARIABLE} is a number of seconds, not {text!r}")
