"""The one narrow interface through which the decoder gets its rules."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from typing import Protocol

import numpy as np
import numpy.typing as npt

from rulestore.decoding.rules.index import DEPENDENTS, IDENTITY
from rulestore.packing import PackedRules
from rulestore.store import Reader, read_packed

FrameRows = npt.NDArray[np.int32]

#: DuckDB scans the table rather than use an index for more than 2,048 rows.
_FRAMES_PER_QUERY = 500
_CACHED_FRAMES = 20_000


class RuleSource(Protocol):
    def frames(self, widths: Mapping[int, int]) -> dict[int, FrameRows]:
        """The rows of each frame, given its number of dependents, sorted by identity."""

    def packed(self, ids: Iterable[int]) -> PackedRules: ...


def frames_query(frames: Iterable[int]) -> str:
    listed = ",".join(f"{frame:d}" for frame in frames)
    return f"SELECT frame, occurrences FROM rule_frames WHERE frame IN ({listed})"


class StoredRules:
    """Reads a store in batches, and keeps the frames that were used last. Thread-safe."""

    def __init__(self, store: Reader) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._cache: OrderedDict[int, FrameRows] = OrderedDict()

    def frames(self, widths: Mapping[int, int]) -> dict[int, FrameRows]:
        with self._lock:
            missing = [frame for frame in widths if frame not in self._cache]
            blobs: dict[int, list[bytes]] = {frame: [] for frame in missing}
            for start in range(0, len(missing), _FRAMES_PER_QUERY):
                query = frames_query(missing[start : start + _FRAMES_PER_QUERY])
                for frame, blob in self._store.rows(query):
                    blobs[frame].append(blob)
            for frame, parts in blobs.items():
                rows = np.frombuffer(b"".join(sorted(parts)), "<i4")
                rows = rows.reshape(-1, DEPENDENTS + widths[frame])
                self._cache[frame] = rows[np.argsort(rows[:, IDENTITY], kind="stable")]
            found = {frame: self._cache[frame] for frame in widths}
            for frame in widths:
                self._cache.move_to_end(frame)
            while len(self._cache) > _CACHED_FRAMES:
                self._cache.popitem(last=False)
            return found

    def packed(self, ids: Iterable[int]) -> PackedRules:
        return read_packed(self._store, ids)
