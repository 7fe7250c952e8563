"""Work on a Dask cluster. Dask schedules it, and runs again whatever a lost worker held."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, Self, TypeVar

from rulestore.runtime.errors import RulestoreError
from rulestore.runtime.extras import require_extra
from rulestore.runtime.parallel import Workers
from rulestore.runtime.reporting import log
from rulestore.runtime.version import VERSION

CONNECT_SECONDS = 10

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Cluster(Workers):
    def __init__(self, address: str) -> None:
        require_extra("cluster", "distributed")
        import distributed

        self._address = address
        try:
            self._client: Any = distributed.Client(  # type: ignore[no-untyped-call]
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise RulestoreError(f"no Dask scheduler answers at {address}: {error}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item], ahead: int | None = None
    ) -> Iterator[_Result]:
        """By default with two items in flight for each worker thread."""
        from distributed import KilledWorker

        threads = sum(self._client.nthreads().values())
        if not threads:
            log.warning("the scheduler at %s has no workers yet; waiting for one", self._address)
        task = partial(_run_here, VERSION, function)
        try:
            yield from super().map(task, items, ahead or 2 * max(threads, 1))
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            cause = f"{type(error).__name__}: {error}"
            raise RulestoreError(f"the cluster at {self._address} failed: {cause}") from error

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        # Bound here, the arguments are neither hashed nor searched for Dask's own objects.
        return self._client.submit(partial(function, *arguments), pure=False)


def _run_here(version: str, function: Callable[[_Item], _Result], item: _Item) -> _Result:
    if version != VERSION:
        raise RulestoreError(f"a worker has rulestore {VERSION}, not {version}")
    return function(item)
