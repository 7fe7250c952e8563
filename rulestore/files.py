"""Output that lands whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rulestore.errors import RulestoreError

StrPath = str | os.PathLike[str]


@contextmanager
def whole_output(path: StrPath, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, and move it to `path` if all goes well."""
    final = Path(path)
    _refuse_existing(final, overwrite)
    try:
        with tempfile.TemporaryDirectory(prefix=f".{final.name[:60]}.", dir=final.parent) as folder:
            scratch = Path(folder, "partial")
            yield scratch
            _refuse_existing(final, overwrite)
            _flush(scratch)
            if scratch.is_dir() and final.is_dir():
                shutil.move(final, Path(folder, "replaced"))
            scratch.replace(final)
    except OSError as error:
        raise RulestoreError(f"{final}: cannot write: {error.strerror or error}") from error


def _refuse_existing(path: Path, overwrite: bool) -> None:
    if not overwrite and path.exists():
        raise RulestoreError(f"{path} exists already; give --overwrite to replace it")


def _flush(path: Path) -> None:
    for file in path.iterdir() if path.is_dir() else [path]:
        with file.open("rb+") as handle:
            os.fsync(handle.fileno())
