"""Tables set aside to be read again, so that putting them in order takes bounded memory."""

import io
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import polars as pl

from rulestore.runtime.errors import RulestoreError

_BYTES_IN_MEMORY = 1 << 26
#: This many structures, or their links, are put in order at a time.
BUCKET_SIZE = 50_000


class Spool:
    """Groups of frames, in memory while they are few and then in a temporary file."""

    def __init__(self, in_memory: int | None = None) -> None:
        in_memory = _BYTES_IN_MEMORY if in_memory is None else in_memory
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(in_memory)  # noqa: SIM115
        self._buckets: dict[int, list[tuple[int, list[int]]]] = {}

    def put(self, *frames: pl.DataFrame, bucket: int | None = None) -> None:
        """Without `bucket`, the group is a bucket by itself, after all the others."""
        start = self._file.seek(0, io.SEEK_END)
        try:
            sizes = [self._file.write(compressed(frame)) for frame in frames]
        except OSError as error:
            raise RulestoreError(
                f"cannot write to {tempfile.gettempdir()} to set rows aside: {error.strerror}"
            ) from error
        key = len(self._buckets) if bucket is None else bucket
        self._buckets.setdefault(key, []).append((start, sizes))

    def buckets(self) -> Iterator[list[list[pl.DataFrame]]]:
        """The groups of each bucket in turn. They can be read once."""
        with self._file:
            for key in sorted(self._buckets):
                yield [self._get(*place) for place in self._buckets[key]]

    def _get(self, start: int, sizes: Iterable[int]) -> list[pl.DataFrame]:
        self._file.seek(start)
        return [pl.read_ipc(self._file.read(size)) for size in sizes]


def compressed(frame: pl.DataFrame) -> bytes:
    return frame.write_ipc(None, compression="lz4").getvalue()
