"""Opens DuckDB files, and says in our words why one cannot be opened or written."""

import os
import re
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from rulestore.runtime.errors import LimitError, StoreError
from rulestore.runtime.store_files import holders, keep_read_locks, log_path, opening

Connection = duckdb.DuckDBPyConnection

#: The smallest blocks in which DuckDB still bit-packs integers, in the first format with ZSTD.
NEW_FILE_OPTIONS = "BLOCK_SIZE 32768, STORAGE_VERSION 'v1.2.0'"
READ_ONLY = "READ_ONLY"


def sql_text(text: str | Path) -> str:
    """A string literal, for the few places where DuckDB takes no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


def _connect(memory: int, spill_folder: str) -> Connection:
    """A DuckDB instance of our own, whatever else this process has open, with what settings."""
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "memory_limit": f"{memory}B",
        # Past this many rows DuckDB scans a table, however large, and leaves its index aside.
        "index_scan_max_count": 50_000,
        # A commit goes straight into the file. A reader could not replay a log that makes an index.
        "checkpoint_threshold": "0B",
        "auto_checkpoint_skip_wal_threshold": 0,
        # In blocks as small as ours, ZSTD text that was written ahead of the commit may fail to
        # be read before it. So rows wait for the commit, unless `writing_ahead` says otherwise.
        "enable_optimistic_write": False,
        "temp_directory": spill_folder,
    }
    return duckdb.connect(config=config).execute("SET enable_progress_bar = false")


@contextmanager
def writing_ahead(connection: Connection) -> Iterator[None]:
    """Large inserts go straight to the file. Not for ZSTD text that the transaction will read."""
    connection.execute("SET enable_optimistic_write = true")
    yield
    connection.execute("SET enable_optimistic_write = false")


def in_memory(memory: int) -> Connection:
    """With an empty `store` that has no file."""
    return _connect(memory, _spill_folder()).execute("ATTACH ':memory:' AS store; USE store")


@contextmanager
def attach(path: Path, options: str, memory: int) -> Iterator[Connection]:
    reading = options == READ_ONLY
    with ExitStack() as stack:
        if not reading:
            stack.enter_context(log_folder(path))
        elif sys.platform != "linux":
            # Here a lock cannot be tied to a descriptor, so closing ours takes other readers' too.
            stack.callback(keep_read_locks, path)
        spill_folder = _spill_folder() if reading else f"{path}.tmp"
        connection = stack.enter_context(_connect(memory, spill_folder))
        with opening:
            _refuse_held(path, reading)
            keep_read_locks(path)
            before = path.stat() if path.exists() else None
            connection.execute(f"ATTACH {sql_text(path)} AS store (TYPE duckdb, {options})")
            if reading:
                keep_read_locks(path)
        if before and not os.path.samestat(before, path.stat()):
            raise StoreError(f"{path}: the store is in use: another process has just compacted it")
        yield connection.execute("USE store")


def _refuse_held(path: Path, reading: bool) -> None:
    """DuckDB would notice neither a hard link, nor that its locks never clash within a process."""
    held = holders(path)
    if any(held.values()):
        raise StoreError(
            f"{path}: the store is in use: this process has it open for writing. Close that "
            "connection, or make it with read_only=True"
        )
    if held and not reading:
        raise StoreError(
            f"{path}: the store is in use: this process has it open for reading. Close that "
            "connection before writing"
        )


@contextmanager
def log_folder(path: Path) -> Iterator[None]:
    """Under a folder with a question mark in its name, DuckDB wants the log in another folder."""
    folder = log_path(path).parent
    if folder == path.resolve().parent:
        yield
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(
            f"{path}: because of the ? in this path, DuckDB keeps its log in {folder}, which "
            f"cannot be made ({error.strerror}); rename the folder with the ?"
        ) from error
    try:
        yield
    finally:
        with suppress(OSError):
            os.removedirs(folder)


def _spill_folder() -> str:
    """For a reader, which is one of many and may not be able to write beside the store."""
    try:
        return str(Path(tempfile.gettempdir(), f"rulestore-{uuid.uuid4().hex}"))
    except OSError:
        return ""


def require_file(path: Path) -> None:
    if not os.path.exists(path):  # noqa: PTH110, never raises
        raise StoreError(f"{path}: no such store; `rulestore import` makes one")
    if not os.access(path, os.R_OK):
        raise StoreError(f"{path}: permission denied")
    if not path.is_file():
        raise StoreError(f"{path} is not a rule store")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn DuckDB's complaints about a file or the machine into our errors."""
    try:
        yield
    except duckdb.OutOfMemoryException as error:
        raise LimitError(f"{path}: out of memory; give a larger --memory-limit") from error
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except duckdb.Error as error:
        if "not a valid DuckDB database file" in str(error):
            raise StoreError(f"{path} is not a rule store") from error
        if (cause := _cause(error)) is None:
            raise
        raise StoreError(f"{path}: {cause}") from error
    except RuntimeError as error:
        # DuckDB reports Ctrl-C during a query this way.
        if "Query interrupted" in str(error):
            raise KeyboardInterrupt from None
        raise


@contextmanager
def stopping(connection: Connection) -> Iterator[Connection]:
    """After Ctrl-C, DuckDB's own threads go on with a query, and closing would wait for them."""
    try:
        yield connection
    except (KeyboardInterrupt, RuntimeError):
        connection.interrupt()
        raise


def _cause(error: duckdb.Error) -> str | None:
    message = str(error).split("\n")[0]
    if re.search("Conflicting lock|set lock|file handle conflict|another process", message):
        holder = re.search(r"\(PID (\d+)\)", message)
        return (
            f"the store is in use by another process{f' ({holder[1]})' if holder else ''}. "
            "A store admits one writer or many readers: try again when it has finished"
        )
    if re.search("No space left|File too large|quota exceeded", message):
        return "cannot write, because the disk is full"
    if re.search("Permission denied|Read-only file system", message):
        return "permission denied"
    if re.search("newer version of DuckDB|database file with version number", message):
        return "the store was written by a newer release of DuckDB; upgrade rulestore and duckdb"
    if re.search(r"\.parquet['\"]|Parquet|TProtocolException", message):
        return f"a Parquet file cannot be read ({message})"
    damage = duckdb.OperationalError | duckdb.InternalError | duckdb.FatalException
    if isinstance(error, damage) or "ZSTD Decompression" in message:
        return f"the store is damaged or cannot be reached ({message})"
    if isinstance(error, duckdb.CatalogException):
        return f"the store is damaged: something has changed its tables ({message})"
    return None
