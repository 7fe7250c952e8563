"""Which format a store has. Only migrating imports Alembic, which is slow to load."""

from functools import cache
from importlib import resources
from pathlib import Path
from zlib import crc32

import duckdb

from rulestore.runtime.errors import StoreError
from rulestore.store.connections import Connection

#: Alembic's table, under a name that no other application's database has.
VERSION_TABLE = "rulestore_version"
_SCRIPTS = Path(str(resources.files("rulestore.migrations")))
#: The statements that make a blank store of the current format.
BLANK_SCRIPT = _SCRIPTS / "blank.sql"
_TABLES = "SELECT 1 FROM duckdb_tables() WHERE database_name = current_database()"


@cache
def known_versions() -> tuple[str, ...]:
    """Oldest first. Each migration's file name starts with its revision."""
    return tuple(path.name[:4] for path in _migrations())


def _migrations() -> list[Path]:
    return sorted(_SCRIPTS.glob("versions/[0-9]*.py"))


def current_version() -> str:
    return known_versions()[-1]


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
            f"{current_version()}. Upgrade rulestore"
        )
    return version


def require_current(connection: Connection, path: Path) -> None:
    version = stored_version(connection, path)
    if version != current_version():
        raise StoreError(f"{path} has the older format {version}; run `rulestore upgrade {path}`")


def migrate(connection: Connection, version: str = "head") -> None:
    """Run all due migrations in one transaction. A blank store takes their record, for speed."""
    if version == "head" and not connection.execute(_TABLES).fetchall():
        heading, _, statements = BLANK_SCRIPT.read_text("utf-8").partition("\n")
        if heading == blank_heading():
            connection.execute(f"BEGIN; {statements} COMMIT")
            return
    run_migrations(connection, version)


def blank_heading() -> str:
    """The first line of `BLANK_SCRIPT`, unless the migrations have changed since it was written."""
    texts = "".join(path.read_text("utf-8") for path in _migrations())
    return f"-- Written by `make reference` from the migrations {crc32(texts.encode()):08x}."


def run_migrations(connection: Connection, version: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
    command.upgrade(config, version)
