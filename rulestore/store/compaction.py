"""After a commit: folds the log into the file, and gives free space back to the disk."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from rulestore.runtime.errors import RulestoreError, StoreError
from rulestore.runtime.files import remove_abandoned_scratch, scratch_beside
from rulestore.runtime.reporting import log
from rulestore.runtime.store_files import log_path
from rulestore.store.connections import (
    NEW_FILE_OPTIONS,
    Connection,
    log_folder,
    sql_text,
    writing_ahead,
)

#: A file with less free space than this is not worth copying.
_WORTH_COMPACTING = 0.05
#: Nor is a user told of less than this share, or of fewer bytes.
_WORTH_TELLING, _LEAST_BYTES = 0.2, 1_000_000

#: Of a table: its rows, those that it stores, deleted ones too, and its blocks.
_USE = """
    WITH segments AS (FROM pragma_storage_info('"{0}"'))
    SELECT (SELECT count(*) FROM "{0}"),
           (SELECT sum(count) FROM segments WHERE column_path = '[0]'),
           (SELECT count(DISTINCT block) FILTER (block >= 0) FROM segments,
                unnest(list_append(additional_block_ids, block_id)) AS blocks(block))
"""


def settle(connection: Connection, path: Path, *, frees_space: bool) -> None:
    # What is committed is safe in the log, even if the disk has no room for either step.
    with suppress(duckdb.Error, RulestoreError, OSError):
        connection.execute("CHECKPOINT store")
        remove_abandoned_scratch(path.resolve())
        if frees_space and free_share(connection) > _WORTH_COMPACTING:
            compact(connection, path)


def free_share(connection: Connection) -> float:
    query = "FROM pragma_database_size() SELECT free_blocks / total_blocks WHERE database_name = ?"
    return float(connection.execute(query, ["store"]).fetchall()[0][0])


def spare_bytes(connection: Connection) -> int:
    """About how much compacting would give back: free blocks, and those of deleted rows."""
    query = "FROM pragma_database_size() SELECT block_size, free_blocks WHERE database_name = ?"
    block_size, spare = connection.execute(query, ["store"]).fetchall()[0]
    query = """
        SELECT table_name FROM duckdb_tables()
        WHERE database_name = 'store' AND schema_name = 'main' AND estimated_size > 0
          AND table_name SIMILAR TO '[a-z_]+'
    """
    for (table,) in connection.execute(query).fetchall():
        live, held, blocks = connection.execute(_USE.format(table)).fetchall()[0]
        spare += blocks * (1 - live / max(held or 0, live, 1))
    return int(spare * block_size)


def tell_if_worth_compacting(connection: Connection, path: Path) -> None:
    if (spare := spare_bytes(connection)) >= max(
        _LEAST_BYTES, _WORTH_TELLING * path.stat().st_size
    ):
        log.info("`rulestore compact` would give back about %s MB.", f"{spare / 1e6:,.0f}")


def compact_on_request(connection: Connection, path: Path) -> None:
    """As `compact`, but what stands in the way is an error."""
    if path.stat().st_nlink > 1:
        raise StoreError(
            f"{path}: the file has a second name, a hard link, which would keep all its space; "
            "remove that name first"
        )
    connection.execute("CHECKPOINT store")
    compact(connection, path)


def compact(connection: Connection, path: Path) -> None:
    """Put a tight copy in the file's place. The caller has it open for writing, and closes it next.

    DuckDB reuses free blocks, but cuts off only those at the very end of a file.
    """
    path = path.resolve()
    if not is_replaceable(path):
        return
    with scratch_beside(path) as copy, _attached(connection, copy):
        with writing_ahead(connection):
            connection.execute("COPY FROM DATABASE store TO successor; CHECKPOINT successor")
        if copy.stat().st_size < path.stat().st_size:
            _swap(connection, copy, path)


def is_replaceable(path: Path) -> bool:
    """Another name would go on meaning the old file, and so would its log."""
    return path.stat().st_nlink == 1 and not log_path(path).exists()


def supersede(connection: Connection, path: Path, successor: Path) -> None:
    """Put another store in the file's place. The caller has it open as for `compact`."""
    with _attached(connection, successor):
        _swap(connection, successor, path.resolve())


@contextmanager
def _attached(connection: Connection, path: Path) -> Iterator[None]:
    with log_folder(path):
        options = f"TYPE duckdb, {NEW_FILE_OPTIONS}"
        connection.execute(f"ATTACH {sql_text(path)} AS successor ({options})")
        try:
            yield
        finally:
            connection.execute("DETACH successor")


def _swap(connection: Connection, successor: Path, path: Path) -> None:
    before = path.stat()
    shutil.copymode(path, successor)
    with suppress(AttributeError):
        os.chown(successor, before.st_uid, before.st_gid)
    successor.replace(path)
    # The successor stays locked until DuckDB is done with the log that the two now share.
    connection.execute("USE memory; DETACH store")
