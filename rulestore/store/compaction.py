"""After a commit: folds the log into the file, and gives free space back to the disk."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import duckdb

from rulestore.runtime.errors import RulestoreError
from rulestore.runtime.files import remove_abandoned_scratch, scratch_beside
from rulestore.runtime.store_files import log_path
from rulestore.store.connections import NEW_FILE_OPTIONS, Connection, log_folder, sql_text

#: A file with less free space than this is not worth copying.
_WORTH_COMPACTING = 0.05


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


def compact(connection: Connection, path: Path) -> None:
    """Put a tight copy in the file's place. The caller has it open for writing, and closes it next.

    DuckDB reuses free blocks, but cuts off only those at the very end of a file.
    """
    path = path.resolve()
    before = path.stat()
    # Another name would go on meaning the old file.
    if before.st_nlink > 1 or log_path(path).exists():
        return
    with scratch_beside(path) as copy, log_folder(copy):
        connection.execute(f"ATTACH {sql_text(copy)} AS tight (TYPE duckdb, {NEW_FILE_OPTIONS})")
        try:
            connection.execute("COPY FROM DATABASE store TO tight; CHECKPOINT tight")
            shutil.copymode(path, copy)
            with suppress(AttributeError):
                os.chown(copy, before.st_uid, before.st_gid)
            copy.replace(path)
            # The copy stays locked until DuckDB is done with the log that the two now share.
            connection.execute("USE memory; DETACH store")
        finally:
            connection.execute("DETACH tight")
