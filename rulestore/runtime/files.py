"""Output that lands whole or not at all, and never on a store."""

import bz2
import glob
import gzip
import io
import lzma
import os
import platform
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from rulestore.runtime.errors import RulestoreError, UsageError
from rulestore.runtime.exchanging import replace_folder
from rulestore.runtime.store_files import StrPath as StrPath
from rulestore.runtime.store_files import is_duckdb_file, log_path

_OPENERS: dict[str, Callable[..., IO[str]]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
#: What the name of a store's log has more than the store's. A checkpoint makes a second log.
_LOG_MARK = re.compile(r"\.wal(\.checkpoint|\.recovery)?(?=\?|$)", re.IGNORECASE)


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """Yield an unused path, in a folder of its own, on the same disk as `path`."""
    try:
        remove_abandoned_scratch(path)
        with tempfile.TemporaryDirectory(
            prefix=f"{_scratch_prefix(path)}{os.getpid()}-", dir=path.parent
        ) as folder:
            yield Path(folder, "partial")
    except OSError as error:
        raise RulestoreError(f"{path}: cannot write: {error.strerror or error}") from error


def attempt_in(scratch: Path) -> Path:
    """An unused path for one attempt at a task, so that one left half done does no harm."""
    return Path(tempfile.mkdtemp(dir=scratch), "attempt")


def _scratch_prefix(path: Path) -> str:
    return f".{path.name[:60]}.partial-{zlib.crc32(platform.node().encode()):x}-"


def remove_abandoned_scratch(path: Path) -> None:
    """A killed process leaves its scratch folder. Its name tells the machine and process."""
    prefix = _scratch_prefix(path)
    for scratch in path.parent.glob(glob.escape(prefix) + "*"):
        import psutil

        process = scratch.name.removeprefix(prefix).split("-")[0]
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def whole_output(
    path: StrPath, *, overwrite: bool = False, inputs: Iterable[Path] = ()
) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, and move it to `path` if all goes well."""
    final, inputs = Path(path), list(inputs)
    guard_output(final, overwrite, inputs)
    with scratch_beside(final) as scratch:
        yield scratch
        guard_output(final, overwrite, inputs)
        _flush(scratch)
        if scratch.is_dir() and final.is_dir():
            replace_folder(final, scratch)
        else:
            scratch.replace(final)


def write_text(
    out: StrPath, chunks: Iterable[str], overwrite: bool, inputs: Iterable[Path] = ()
) -> None:
    """Compressed if the name says so. `-` is standard output."""
    if str(out) == "-":
        _print_with_lf(chunks)
        return
    if Path(out).is_dir():
        raise UsageError(f"{out} is a folder; name a file")
    opener = _OPENERS.get(Path(out).suffix, open)
    with (
        whole_output(out, overwrite=overwrite, inputs=inputs) as path,
        opener(path, "wt", encoding="utf-8", newline="\n") as file,
    ):
        file.writelines(chunks)


def write_bytes(out: StrPath, content: bytes, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    if Path(out).is_dir():
        raise UsageError(f"{out} is a folder; name a file")
    with whole_output(out, overwrite=overwrite, inputs=inputs) as path:
        path.write_bytes(content)


def guard_output(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Every output passes here. No store, log or input is replaced, under whatever name."""
    spared = [each for file in inputs for each in (file, log_path(file)) if each.exists()]
    try:
        for file in [path, *path.rglob("*")] if overwrite and path.is_dir() else [path]:
            if kind := _precious(file, spared):
                raise UsageError(f"{file} is {kind}, which is never replaced; name another output")
        if not overwrite and path.exists():
            raise RulestoreError(f"{path} exists already; give --overwrite to replace it")
    except OSError as error:
        raise RulestoreError(f"{path}: cannot write: {error.strerror}") from error


def _precious(file: Path, inputs: list[Path]) -> str | None:
    if is_duckdb_file(file):
        return "a store"
    for name in (str(file.absolute()), os.path.realpath(file)):
        if (store := _LOG_MARK.sub("", name, count=1)) != name and is_duckdb_file(store):
            return "the log of a store"
    if not file.exists():
        return None
    if any(each.samefile(input_) for each in (file, *file.resolve().parents) for input_ in inputs):
        return "an input of this command"
    return None if file.is_file() or file.is_dir() else "a device or a pipe"


def _print_with_lf(chunks: Iterable[str]) -> None:
    """Past the text layer, which on Windows makes CRLF and may not encode all scripts."""
    if not isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.writelines(chunks)
        return
    sys.stdout.flush()
    sys.stdout.buffer.writelines(chunk.encode(errors="backslashreplace") for chunk in chunks)
    sys.stdout.flush()


def _flush(path: Path) -> None:
    for file in filter(Path.is_file, path.rglob("*")) if path.is_dir() else [path]:
        with file.open("rb+") as handle:
            os.fsync(handle.fileno())
