"""Which format a store has. Only migrating imports Alembic, which is slow to load."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import cast

import duckdb

from rulestore import migrations
from rulestore.runtime.errors import StoreError
from rulestore.store.connections import Connection

#: Alembic's table, under a name that no other application's database has.
VERSION_TABLE = "rulestore_version"
_SCRIPTS = Path(migrations.__file__).parent


@cache
def known_versions() -> tuple[str, ...]:
    """Oldest first. Each migration's file name starts with its revision."""
    return tuple(sorted(path.name[:4] for path in _SCRIPTS.glob("versions/[0-9]*.py")))


def stored_version(connection: Connection, path: Path) -> str:
    try:
        versions = connection.execute(f"SELECT version_num FROM {VERSION_TABLE}").fetchall()
    except duckdb.ProgrammingError:
        versions = []
    if len(versions) != 1:
        raise StoreError(f"{path} is not a rule store")
    version = str(versions[0][0])
    if version not in known_versions():
        raise StoreError(
            f"{path} has format {version}, from a newer release; this one reads formats up to "
            f"{known_versions()[-1]}. Upgrade rulestore"
        )
    return version


def require_current(connection: Connection, path: Path) -> None:
    version = stored_version(connection, path)
    if version != known_versions()[-1]:
        raise StoreError(f"{path} has the older format {version}; run `rulestore upgrade {path}`")


def migrate(
    connection: Connection, version: str = "head", then: Callable[[Connection], None] | None = None
) -> None:
    """Run all due migrations, and `then` what follows from them, in one transaction."""
    from alembic import command
    from alembic.config import Config

    from rulestore.store.schema import sqlalchemy_connection

    config = Config()
    config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
    with sqlalchemy_connection(connection) as transaction:
        config.attributes["connection"] = transaction
        command.upgrade(config, version)
        if then:
            then(cast(Connection, transaction.connection.dbapi_connection))
