"""A folder of Parquet files, read in place as a store.

A table is either `NAME.parquet`, or a folder `NAME` of parts such as `00001-of-00029.parquet`.
"""

import glob
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from rulestore.runtime.errors import InputError, StoreError
from rulestore.store import versions
from rulestore.store.connections import Connection, in_memory, sql_text

#: The columns of each table. Over a folder, the tables are views with this comment.
TABLES = """
    SELECT table_name, list((column_name, data_type) ORDER BY column_index) FROM duckdb_columns()
    WHERE database_name = 'store' AND table_oid IN (
        SELECT table_oid FROM duckdb_tables()
        UNION ALL SELECT view_oid FROM duckdb_views() WHERE comment = 'table'
    )
    GROUP BY table_name ORDER BY table_name
"""

#: Alembic keeps its state in a module.
_migrating = threading.Lock()


def is_parquet_folder(path: Path) -> bool:
    return os.path.isfile(path / f"{versions.VERSION_TABLE}.parquet")  # noqa: PTH113, never raises


def refuse_folder(path: Path) -> None:
    """Call before writing."""
    if is_parquet_folder(path):
        raise StoreError(
            f"{path} is a folder of Parquet files, which can only be read; "
            f"`rulestore import STORE {path}` makes a store of it"
        )


def reads_folder(connection: Connection) -> bool:
    return bool(connection.execute("FROM duckdb_views() WHERE comment = 'table'").fetchall())


def part_name(number: int, count: int) -> str:
    """The count shows when a part is lost, and the zeros keep the parts in order."""
    width = max(len(str(count)), 5)
    return f"{number + 1:0{width}}-of-{count:0{width}}.parquet"


def table_files(folder: Path, table: str) -> list[Path]:
    files = [folder / f"{table}.parquet"]
    if parts := sorted((folder / table).glob("[0-9]*-of-[0-9]*.parquet")):
        count = parts[0].stem.rpartition("-")[2]
        count = count if count.isdecimal() else "1"
        # With one more than there are, the first that is missing is among them.
        numbers = range(min(int(count), len(parts) + 1))
        files = [folder / table / part_name(number, int(count)) for number in numbers]
        for stray in sorted(set(parts) - set(files))[:1] if len(parts) > int(count) else ():
            raise InputError("this part does not belong with the others", stray)
    for file in files:
        if not file.is_file():
            raise InputError("this file of the export is missing", file)
    return files


@contextmanager
def attach_folder(folder: Path, memory: int, any_version: bool) -> Iterator[Connection]:
    """The store's views and macros, in memory, over views of the files."""
    with in_memory(memory) as connection:
        connection.execute("SET parquet_metadata_cache = true")
        # These stay readable when a sandbox shuts out all other files.
        connection.execute("SET allowed_directories = ?", [[str(folder), glob.escape(str(folder))]])
        _view(connection, folder, versions.VERSION_TABLE, [("version_num", "VARCHAR")])
        version = versions.stored_version(connection, folder)
        if version == versions.current_version():
            connection.execute(f"DROP VIEW {versions.VERSION_TABLE}")
            with _migrating:
                versions.migrate(connection)
            for table, columns in connection.execute(TABLES).fetchall():
                connection.execute(f'DROP TABLE "{table}"')
                _view(connection, folder, table, columns)
        elif not any_version:
            raise StoreError(
                f"{folder} has the older format {version}, which is not read in place; "
                f"`rulestore import STORE {folder}` makes a store of it"
            )
        yield connection


def _view(connection: Connection, folder: Path, table: str, columns: list[tuple[str, str]]) -> None:
    # DuckDB would take a `*` or a `[` in a path for a pattern, and `a=b` for a column.
    files = ", ".join(sql_text(glob.escape(str(file))) for file in table_files(folder, table))
    shown = ", ".join(f'"{name}"::{kind} AS "{name}"' for name, kind in columns)
    try:
        connection.execute(
            f"""
            CREATE VIEW "{table}" AS
            SELECT {shown} FROM read_parquet([{files}], hive_partitioning = false);
            COMMENT ON VIEW "{table}" IS 'table'
            """
        )
    except duckdb.Error as error:
        cause = f"its table {table} cannot be read: {str(error).splitlines()[0]}"
        raise InputError(cause, folder) from error
