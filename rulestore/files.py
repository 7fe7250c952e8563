"""Output that lands whole or not at all."""

from __future__ import annotations

import bz2
import glob
import gzip
import lzma
import os
import platform
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from rulestore.errors import RulestoreError

StrPath = str | os.PathLike[str]

_OPENERS: dict[str, Callable[..., IO[str]]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """Yield an unused path, in a folder of its own, on the same disk as `path`."""
    prefix = f".{path.name[:60]}.partial-{zlib.crc32(platform.node().encode()):x}-"
    try:
        _remove_abandoned(path.parent, prefix)
        with tempfile.TemporaryDirectory(
            prefix=f"{prefix}{os.getpid()}-", dir=path.parent
        ) as folder:
            yield Path(folder, "partial")
    except OSError as error:
        raise RulestoreError(f"{path}: cannot write: {error.strerror or error}") from error


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """A killed process leaves its scratch folder. Its name tells the machine and process."""
    for scratch in folder.glob(glob.escape(prefix) + "*"):
        import psutil

        process = scratch.name.removeprefix(prefix).split("-")[0]
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def whole_output(path: StrPath, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, and move it to `path` if all goes well."""
    final = Path(path)
    _refuse_existing(final, overwrite)
    with scratch_beside(final) as scratch:
        yield scratch
        _refuse_existing(final, overwrite)
        _flush(scratch)
        if scratch.is_dir() and final.is_dir():
            final.rename(scratch.with_name("replaced"))
        scratch.replace(final)


def write_text(out: StrPath, chunks: Iterable[str], overwrite: bool) -> None:
    """Compressed if the name says so. `-` is standard output."""
    if str(out) == "-":
        sys.stdout.writelines(chunks)
        return
    opener = _OPENERS.get(Path(out).suffix, open)
    with (
        whole_output(out, overwrite=overwrite) as path,
        opener(path, "wt", encoding="utf-8", newline="\n") as file,
    ):
        file.writelines(chunks)


def _refuse_existing(path: Path, overwrite: bool) -> None:
    if not overwrite and path.exists():
        raise RulestoreError(f"{path} exists already; give --overwrite to replace it")


def _flush(path: Path) -> None:
    for file in path.iterdir() if path.is_dir() else [path]:
        with file.open("rb+") as handle:
            os.fsync(handle.fileno())
