"""Alembic runs this: for `rulestore.store.versions.migrate`, and for its own commands.

Those work on the store that `-x store=PATH` names, or else on a blank one in memory.
"""

from pathlib import Path
from typing import Any

import duckdb
from alembic import context
from alembic.migration import MigrationContext
from alembic.operations import Operations

from rulestore.store.checksums import record_missing
from rulestore.store.database import Database, Writer
from rulestore.store.schema import metadata, sqlalchemy_connection
from rulestore.store.versions import VERSION_TABLE, current_version, stored_version

_OWN_PATH = "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"


def run_migrations(connection: duckdb.DuckDBPyConnection) -> None:
    """All in one transaction."""
    (path,) = connection.execute(_OWN_PATH).fetchall()[0]
    with sqlalchemy_connection(connection) as transaction:
        context.configure(
            connection=transaction,
            version_table=VERSION_TABLE,
            target_metadata=metadata,
            process_revision_directives=_number_revision,
        )
        migration = context.get_context()
        before = migration.get_current_revision()
        # `revision` and `check` compare the declared tables with those of the last migration.
        if not before and "revision_context" in migration.opts:
            _create_head(migration)
        context.run_migrations()
        if before and before != migration.get_current_revision() == current_version():
            migrated: Any = transaction.connection.dbapi_connection
            record_missing(Writer(Path(path), migrated))


def _create_head(blank: MigrationContext) -> None:
    with Operations.context(blank):
        for script in reversed(list(context.script.walk_revisions())):
            script.module.upgrade()
    blank.stamp(context.script, "head")


def _number_revision(_context: Any, _revision: Any, scripts: list[Any]) -> None:
    scripts[0].rev_id = f"{int(current_version()) + 1:04}"


if given := context.config.attributes.get("connection"):
    run_migrations(given)
elif path := context.get_x_argument(as_dictionary=True).get("store"):
    with Database(path).opened_for_writing() as opened:
        stored_version(opened, Path(path))
        run_migrations(opened)
else:
    run_migrations(duckdb.connect())
