"""Opens DuckDB files, and says in our words why one cannot be opened or written."""

from __future__ import annotations

import os
import re
import struct
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from rulestore.errors import LimitError, StoreError

Connection = duckdb.DuckDBPyConnection

#: The smallest blocks in which DuckDB still bit-packs integers, in the first format with ZSTD.
NEW_FILE_OPTIONS = "BLOCK_SIZE 32768, STORAGE_VERSION 'v1.2.0'"
READ_ONLY = "READ_ONLY"


def sql_text(text: str | Path) -> str:
    """A string literal, for the few places where DuckDB takes no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


def attach(path: Path, options: str, memory: int) -> Connection:
    """In a DuckDB instance of our own, whatever else this process has open, with what settings."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "memory_limit": f"{memory}B",
            "temp_directory": _spill_folder() if options == READ_ONLY else f"{path.absolute()}.tmp",
        }
    )
    try:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"ATTACH {sql_text(path.absolute())} AS store ({options}); USE store")
    except BaseException:
        connection.close()
        raise
    return connection


def _spill_folder() -> str:
    """For a reader, which is one of many and may not be able to write beside the store."""
    try:
        return str(Path(tempfile.gettempdir(), f"rulestore-{uuid.uuid4().hex}"))
    except OSError:
        return ""


@contextmanager
def read_lock(path: Path) -> Iterator[None]:
    """Keeps writers out. DuckDB's lock lapses when this process closes any handle on the file."""
    with path.open("rb") as file:
        if sys.platform == "linux":
            import fcntl

            # A file system without such locks is left to DuckDB's.
            with suppress(OSError):
                fcntl.fcntl(
                    file, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", fcntl.F_RDLCK, 0, 0, 0, 0)
                )
        yield


def require_duckdb_file(path: Path) -> None:
    if not path.exists():
        raise StoreError(f"{path}: no such store; `rulestore import` makes one")
    if not os.access(path, os.R_OK):
        raise StoreError(f"{path}: permission denied")
    if not is_duckdb_file(path):
        raise StoreError(f"{path} is not a rule store")


def is_duckdb_file(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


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
    if isinstance(error, duckdb.OperationalError | duckdb.InternalError | duckdb.FatalException):
        return f"the store is damaged or cannot be reached ({message})"
    if isinstance(error, duckdb.CatalogException):
        return f"the store is damaged: something has changed its tables ({message})"
    return None
