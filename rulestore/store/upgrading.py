"""Brings a store of an older format up to date."""

from __future__ import annotations

from pathlib import Path

from rulestore.runtime.memory import memory_budget
from rulestore.store import versions
from rulestore.store.checksums import record_missing
from rulestore.store.compaction import settle
from rulestore.store.connections import Connection
from rulestore.store.database import Database, Writer


def upgrade(database: Database) -> tuple[str, str]:
    """Returns the format before and after."""
    with database.open_read_only(memory_budget() // 2, any_version=True) as connection:
        before = versions.stored_version(connection, database.path)
    if before != versions.known_versions()[-1]:
        with database.opened_for_writing() as connection:
            migrate_content(connection, database.path)
            settle(connection, database.path, frees_space=True)
    return before, versions.known_versions()[-1]


def migrate_content(connection: Connection, path: Path) -> None:
    versions.migrate(connection, then=lambda migrated: record_missing(Writer(path, migrated)))
