"""A whole store as a folder of Parquet files, one for each table."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from rulestore.runtime.errors import InputError
from rulestore.runtime.files import scratch_beside
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.reporting import progress
from rulestore.store import versions
from rulestore.store.connections import NEW_FILE_OPTIONS, attach, explained, sql_text
from rulestore.store.database import Database, Reader, Session
from rulestore.store.upgrading import migrate_content

#: Written beside the tables for other SQL engines, and passed over on import.
_READABLE_VIEWS = ("packed_rules", "rule_roots", "primitive_rules")


def table_names(store: Reader) -> list[str]:
    rows = store.rows(
        "SELECT table_name FROM duckdb_tables() WHERE database_name = 'store' ORDER BY 1"
    )
    return [name for (name,) in rows]


def is_parquet_export(path: Path) -> bool:
    return (path / f"{versions.VERSION_TABLE}.parquet").is_file()


def write_parquet(store: Reader, folder: Path) -> None:
    folder.mkdir()
    names = [*table_names(store), *_READABLE_VIEWS]
    with progress("Exporting", len(names)) as advance:
        for name in names:
            columns = ", ".join(
                # Parquet has no integer wide enough for the largest counts.
                f'"{column}"::VARCHAR AS "{column}"' if kind == "BIGNUM" else f'"{column}"'
                for column, kind, *_ in store.rows(f'DESCRIBE "{name}"')
            )
            file = sql_text(folder.absolute() / f"{name}.parquet")
            store.rows(f'COPY (SELECT {columns} FROM "{name}") TO {file} (COMPRESSION zstd)')
            advance(1)


@contextmanager
def parquet_as_store(folder: Path, beside: Path) -> Iterator[Database]:
    """A scratch store in the current format, from an export in any released one."""
    with scratch_beside(beside) as path:
        with explained(beside), attach(path, NEW_FILE_OPTIONS, memory_budget() // 4) as connection:
            scratch = Session(folder, connection)
            with _reading(scratch, folder, versions.VERSION_TABLE):
                version = versions.stored_version(connection, folder)
            versions.migrate(connection, version)
            for name in set(table_names(scratch)) - {versions.VERSION_TABLE}:
                with _reading(scratch, folder, name):
                    connection.execute(f'INSERT INTO store."{name}" BY NAME FROM temp."{name}"')
            if version != versions.known_versions()[-1]:
                migrate_content(connection, folder)
        database = Database(path)
        try:
            yield database
        finally:
            database.close()


@contextmanager
def _reading(scratch: Session, folder: Path, table: str) -> Iterator[None]:
    """Arrow opens the file, since DuckDB would take a `*` or a `[` in its path for a pattern."""
    path = folder / f"{table}.parquet"
    try:
        with pq.ParquetFile(path) as file:
            batches = pa.RecordBatchReader.from_batches(file.schema_arrow, file.iter_batches())
            scratch.connection().register(table, batches)
            yield
            scratch.connection().unregister(table)
    except FileNotFoundError:
        raise InputError("this file of the export is missing", path) from None
    except (
        OSError,
        pa.ArrowException,
        duckdb.ProgrammingError,
        duckdb.DataError,
        duckdb.IntegrityError,
    ) as error:
        raise InputError(f"cannot be read: {str(error).splitlines()[0]}", path) from error
