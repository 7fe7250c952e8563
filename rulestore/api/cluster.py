"""Work on a Dask cluster. Dask schedules it, and runs again whatever a lost worker held."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

import rulestore
from rulestore.errors import RulestoreError
from rulestore.extras import require_extra
from rulestore.packing import Policy
from rulestore.parallel import ordered_map
from rulestore.reporting import log
from rulestore.store import Shard, pack_shard
from rulestore.structures import Pairs

CONNECT_SECONDS = 10

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Cluster:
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
        self, function: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """In order, with two items in flight for each worker thread."""
        from distributed import KilledWorker

        threads = sum(self._client.nthreads().values())
        if not threads:
            log.warning("the scheduler at %s has no workers yet; waiting for one", self._address)
        task = partial(_run_here, rulestore.__version__, function)
        try:
            yield from ordered_map(self, task, items, ahead=2 * max(threads, 1))
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            cause = f"{type(error).__name__}: {error}"
            raise RulestoreError(f"the cluster at {self._address} failed: {cause}") from error

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        # Bound here, the arguments are neither hashed nor searched for Dask's own objects.
        return self._client.submit(partial(function, *arguments), pure=False)

    def pack(self, batches: Iterable[Pairs], policy: Policy, folder: Path) -> Iterator[Shard]:
        """Batches and shards travel as Parquet through `folder`, which the workers must share."""
        folder.mkdir()
        inputs = (_put(pairs, folder / str(number)) for number, pairs in enumerate(batches))
        for shard in self.map(partial(_pack_here, policy), inputs):
            yield Shard.read(shard)
            shutil.rmtree(shard.parent.parent)


def _put(pairs: Pairs, folder: Path) -> Path:
    pairs.write(folder)
    return folder


def _run_here(version: str, function: Callable[[_Item], _Result], item: _Item) -> _Result:
    if version != rulestore.__version__:
        raise RulestoreError(f"a worker has rulestore {rulestore.__version__}, not {version}")
    return function(item)


def _pack_here(policy: Policy, folder: Path) -> Path:
    if not folder.is_dir():
        raise RulestoreError(f"a worker cannot see {folder}; workers must share the store's folder")
    # Each attempt has a folder of its own, so one that a lost worker left half done does no harm.
    shard = Path(tempfile.mkdtemp(dir=folder), "shard")
    pack_shard(Pairs.read(folder), policy).write(shard)
    return shard
