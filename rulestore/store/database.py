"""One store file: queries on it, and transactions that land whole or not at all."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import polars as pl
import pyarrow as pa

from rulestore.runtime.errors import StoreError
from rulestore.runtime.files import StrPath, guard_output, scratch_beside
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.store_files import is_duckdb_file, log_path
from rulestore.store import versions
from rulestore.store.compaction import settle
from rulestore.store.connections import (
    NEW_FILE_OPTIONS,
    READ_ONLY,
    Connection,
    attach,
    explained,
    require_file,
    stopping,
)
from rulestore.store.parts import attach_folder, is_parquet_folder, refuse_folder

if TYPE_CHECKING:
    from rulestore.packing import PackedRules

Parameters = Sequence[Any] | Mapping[str, Any]

#: DuckDB writes a larger insert in row groups of its own, and leaves holes when it merges them.
_ROWS_PER_INSERT = 100_000


class Reader:
    """Whatever can be queried: a store, or a transaction on one."""

    path: Path
    #: What a `Subset` is limited to.
    corpora: Sequence[str] = ()
    min_confidence: float = 0

    def connection(self) -> Connection:
        raise NotImplementedError

    def rows(self, query: str, parameters: Parameters = ()) -> list[tuple[Any, ...]]:
        with explained(self.path), stopping(self.connection()) as connection:
            return connection.execute(query, parameters).fetchall()

    def value(self, query: str, parameters: Parameters = ()) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(query, parameters)
        return rows[0][0] if rows else None

    def frame(self, query: str, parameters: Parameters = ()) -> pl.DataFrame:
        with explained(self.path), stopping(self.connection()) as connection:
            return pl.DataFrame(connection.execute(query, parameters).to_arrow_table())

    def frames(
        self, query: str, parameters: Parameters = (), *, size: int = 100_000
    ) -> Iterator[pl.DataFrame]:
        """The result in batches. Run no other query on this thread until they are used up."""
        with explained(self.path):
            for batch in self.connection().execute(query, parameters).to_arrow_reader(size):
                yield pl.DataFrame(batch)

    @contextmanager
    def lending(self, **frames: pl.DataFrame) -> Iterator[None]:
        """Let this thread's queries read frames as if they were tables."""
        connection = self.connection()
        for name, frame in frames.items():
            connection.register(name, frame.to_arrow())
        yield
        for name in frames:
            connection.unregister(name)

    def fingerprint(self, names: Sequence[str] | None = None) -> str:
        """Changes when these corpora do, or any, so that what was learned from them can tell."""
        query = """
            SELECT md5(coalesce(string_agg(stamp, ' ' ORDER BY corpus_id), '')) FROM corpora
            WHERE coalesce(list_contains(?::VARCHAR[], name), true)
        """
        return str(self.value(query, [list(names) if names else None]))


class Session(Reader):
    """One connection, for one thread."""

    def __init__(self, path: Path, connection: Connection) -> None:
        self.path = path
        self._connection = connection

    def connection(self) -> Connection:
        return self._connection


class Writer(Session):
    #: Whether whole tables were replaced, which may be worth compacting the file for.
    frees_space = False
    #: The pairs whose links were changed, as they were before.
    relinked: tuple[PackedRules, ...] = ()
    #: Whether a corpus was removed.
    removed = False

    def execute(self, statement: str, parameters: Parameters = ()) -> None:
        with explained(self.path), stopping(self._connection):
            self._connection.execute(statement, parameters)

    @contextmanager
    def single_threaded(self) -> Iterator[None]:
        """An insert is one task, and DuckDB's other threads would spin while they wait for it."""
        self.execute("SET threads = 1")
        yield
        self.execute("RESET threads")

    def insert(self, table: str, frame: pl.DataFrame) -> None:
        """Append a frame, matching columns by name."""
        for rows in frame.iter_slices(_ROWS_PER_INSERT):
            # A transaction keeps all that was ever registered, but a stream is empty once read.
            self._connection.register("inserted_rows", _stream(rows))
            self.execute(f"INSERT INTO {table} BY NAME SELECT * FROM inserted_rows")
            self._connection.unregister("inserted_rows")


Upkeep = Callable[[Writer], AbstractContextManager[object]]


class Database(Reader):
    """Opens read-only when first asked, and for writing only during `writing`. Thread-safe."""

    _all: ClassVar[weakref.WeakSet[Database]] = weakref.WeakSet()

    def __init__(self, path: StrPath, upkeep: Upkeep = nullcontext) -> None:
        """`upkeep` surrounds each write, to bring up to date what follows from the corpora."""
        self._upkeep = upkeep
        # Fixed now, so that a change of the working folder cannot lead to another file.
        self.path = Path(path).absolute()
        self._lock = threading.RLock()
        self._shared: Connection | None = None
        self._cursors = threading.local()
        self._held = ExitStack()
        self._all.add(self)

    def connection(self) -> Connection:
        with self._lock, explained(self.path):
            if self._shared is None:
                self._shared = self._held.enter_context(self.open_read_only(memory_budget() // 2))
                self._cursors = threading.local()
            if not hasattr(self._cursors, "cursor"):
                self._cursors.cursor = self._shared.cursor().execute("USE store")
            cursor: Connection = self._cursors.cursor
            return cursor

    def __getstate__(self) -> dict[str, Any]:
        """It reaches another process closed."""
        opened = "_lock", "_shared", "_cursors", "_held"
        return {name: value for name, value in vars(self).items() if name not in opened}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Database.__init__(self, state["path"])
        vars(self).update(state)

    def version(self) -> object:
        """Changes with every write, also with one through SQL. It opens no file."""
        self.connection()
        files = (each.stat() for each in (self.path, log_path(self.path)) if each.exists())
        return [(each.st_ino, each.st_size, each.st_mtime_ns) for each in files]

    def open_read_only(
        self, memory: int, *, any_version: bool = False
    ) -> AbstractContextManager[Connection]:
        """A connection of the caller's own."""
        opening = attach_folder if is_parquet_folder(self.path) else _read_only
        return opening(self.path, memory, any_version)

    def close(self) -> None:
        """Let go of the file. A later query opens it again."""
        with self._lock:
            self._shared = None
            self._held.close()

    @contextmanager
    def writing(self, *, create: bool = False) -> Iterator[Writer]:
        """One transaction. Query through the writer meanwhile, not through the database."""
        if create and not self.path.exists():
            with (
                self._creating() as connection,
                _transaction(self.path, connection) as writer,
                self._upkeep(writer),
            ):
                yield writer
            return
        refuse_folder(self.path)
        # Reading first leaves a file that we refuse exactly as it was.
        self.connection()
        with self.opened_for_writing() as connection:
            versions.require_current(connection, self.path)
            with _transaction(self.path, connection) as writer, self._upkeep(writer):
                yield writer
            settle(connection, self.path, frees_space=writer.frees_space)

    @contextmanager
    def opened_for_writing(self) -> Iterator[Connection]:
        refuse_folder(self.path)
        for database in list(self._all):
            with suppress(OSError):
                if database.path.samefile(self.path):
                    database.close()
        with explained(self.path), attach(self.path, "READ_WRITE", memory_budget() // 4) as opened:
            yield opened

    @contextmanager
    def _creating(self) -> Iterator[Connection]:
        with (
            self.appearing() as scratch,
            attach(scratch, NEW_FILE_OPTIONS, memory_budget() // 4) as connection,
        ):
            versions.migrate(connection)
            yield connection
            connection.execute("CHECKPOINT store")

    @contextmanager
    def appearing(self) -> Iterator[Path]:
        """Where to build a new store, which takes its name only when it is complete."""
        # A link to a file that is yet to be made stays a link.
        path = Path(os.path.realpath(self.path))
        guard_output(path, overwrite=False)
        if is_duckdb_file(log_path(path)):
            raise StoreError(f"{path}: its log would replace the store {log_path(path)}")
        with scratch_beside(path) as scratch, explained(self.path):
            yield scratch
            _take_name(scratch, path)


@contextmanager
def _read_only(path: Path, memory: int, any_version: bool) -> Iterator[Connection]:
    """No method, since a `Database` that referred to itself would keep its lock when dropped."""
    require_file(path)
    with ExitStack() as stack:
        with explained(path):
            connection = stack.enter_context(attach(path, READ_ONLY, memory))
            check = versions.stored_version if any_version else versions.require_current
            check(connection, path)
        yield connection


def _stream(frame: pl.DataFrame) -> object:
    """A bare capsule. For one of PyArrow's classes, DuckDB would load much more of PyArrow."""
    table = frame.to_arrow()
    return pa.RecordBatchReader.from_batches(
        table.schema, iter(table.to_batches())
    ).__arrow_c_stream__()


@contextmanager
def _transaction(path: Path, connection: Connection) -> Iterator[Writer]:
    # Closing the connection, which the caller does, rolls back whatever is not committed.
    connection.begin()
    yield Writer(path, connection)
    connection.commit()


def _take_name(scratch: Path, path: Path) -> None:
    if not path.exists():
        # The log of a store that was deleted must not be replayed into this one.
        log_path(path).unlink(missing_ok=True)
        try:
            # Unlike a rename, a link fails if another writer has just taken the name.
            os.link(scratch, path)
            return
        except FileExistsError:
            pass
        except OSError:
            scratch.rename(path)
            return
    raise StoreError(f"{path}: another process made this store meanwhile; run the command again")
