"""A whole store as a folder of Parquet files, one for each table."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import sqlalchemy as sa

from rulestore.runtime.errors import InputError, UsageError
from rulestore.runtime.files import guard_output, whole_output
from rulestore.runtime.reporting import progress
from rulestore.store import versions
from rulestore.store.connections import Connection, sql_text
from rulestore.store.database import Database, Reader, Session
from rulestore.store.parts import TABLES, is_parquet_folder, table_files
from rulestore.store.schema import VIEWS, learned_tables, to_sql
from rulestore.store.subsets import Subset
from rulestore.store.upgrading import scratch_store

_COLUMNS = """
    SELECT column_name, data_type FROM duckdb_columns()
    WHERE database_name = 'store' AND table_name = ? ORDER BY column_index
"""


def write_parquet(store: Reader, out: Path, overwrite: bool) -> None:
    """Only an empty folder or an earlier export is replaced. A subset takes no models along."""
    is_empty = out.is_dir() and not any(out.iterdir())
    is_ours = is_parquet_folder(out) and all(file.suffix == ".parquet" for file in out.iterdir())
    guard_output(out, overwrite or is_empty, [store.path])
    if out.exists() and not (is_empty or is_ours):
        raise UsageError(f"{out} holds more than a Parquet export, so it will not be replaced")
    names = [*_table_names(store), *(view for view, is_exported in VIEWS.items() if is_exported)]
    left_out = [table.name for table in learned_tables()] if isinstance(store, Subset) else []
    with whole_output(out, overwrite=True) as folder, progress("Exporting", len(names)) as advance:
        folder.mkdir()
        for name in names:
            copy_table(store, name, folder / f"{name}.parquet", empty=name in left_out)
            advance(1)


def copy_table(
    store: Reader, name: str, file: Path, *, empty: bool = False, group: int | None = None
) -> None:
    """`group` is the number of rows that a reader can skip at a time."""
    columns = [
        # Parquet has no integer wide enough for the largest counts.
        sa.column(column).cast(sa.String) if kind == "BIGNUM" else sa.column(column)
        for column, kind in store.rows(_COLUMNS, [name])
    ]
    query = sa.select(*columns).select_from(sa.table(name))
    rows = to_sql(query.limit(0) if empty else query)
    options = "FORMAT parquet, COMPRESSION zstd" + (f", ROW_GROUP_SIZE {group}" if group else "")
    store.rows(f"COPY ({rows}) TO {sql_text(file.absolute())} ({options})")


def parquet_as_store(folder: Path, beside: Path) -> AbstractContextManager[Database]:
    """A scratch store in the current format, from an export in any released one."""

    def fill(connection: Connection) -> None:
        (file,) = table_files(folder, versions.VERSION_TABLE)
        with _reading(connection, file, versions.VERSION_TABLE):
            version = versions.stored_version(connection, folder)
        versions.migrate(connection, version)
        for name in set(_table_names(Session(folder, connection))) - {versions.VERSION_TABLE}:
            for file in table_files(folder, name):
                with _reading(connection, file, name):
                    connection.execute(f'INSERT INTO store."{name}" BY NAME FROM temp."{name}"')

    return scratch_store(beside, fill)


def _table_names(store: Reader) -> list[str]:
    """From the file and not from the schema, since an export may be of an older format."""
    return [name for name, _ in store.rows(TABLES)]


@contextmanager
def _reading(connection: Connection, path: Path, table: str) -> Iterator[None]:
    """Arrow opens the file, since DuckDB would take a `*` or a `[` in its path for a pattern."""
    try:
        with pq.ParquetFile(path) as file:
            batches = pa.RecordBatchReader.from_batches(file.schema_arrow, file.iter_batches())
            connection.register(table, batches)
            yield
            connection.unregister(table)
    except (
        OSError,
        pa.ArrowException,
        duckdb.ProgrammingError,
        duckdb.DataError,
        duckdb.IntegrityError,
    ) as error:
        raise InputError(f"cannot be read: {str(error).splitlines()[0]}", path) from error
