"""Brings a store of an older format up to date."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self, cast

from rulestore.runtime.files import scratch_beside
from rulestore.runtime.memory import memory_budget
from rulestore.store import versions
from rulestore.store.compaction import settle
from rulestore.store.connections import NEW_FILE_OPTIONS, Connection, attach, explained, sql_text
from rulestore.store.database import Database, Upkeep, Writer

#: What bare migrations make of a trained store: it lacks the rows that its decoder now needs.
_LACKS_UPKEEP = "FROM training WHERE NOT EXISTS (FROM followed_corpora)"


def upgrade(database: Database, upkeep: Upkeep) -> tuple[str, str]:
    """The migrations and then `upkeep`, in one transaction. Returns the format before and after."""
    before, after = _version(database), versions.current_version()
    if before != after or database.rows(_LACKS_UPKEEP):
        with database.opened_for_writing() as connection:
            connection.begin()
            versions.migrate(cast(Connection, _InTransaction(connection)))
            with upkeep(Writer(database.path, connection)):
                pass
            connection.commit()
            settle(connection, database.path, frees_space=True)
    return before, after


class _InTransaction:
    """A connection for Alembic, which then joins the open transaction and cannot end it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)

    def execute(self, *arguments: Any) -> Self:
        self._connection.execute(*arguments)
        return self

    def _itself(self) -> Self:
        return self

    cursor = begin = commit = rollback = close = _itself


@contextmanager
def in_current_format(path: Path, beside: Path) -> Iterator[Database]:
    """The store itself, or an upgraded scratch copy of an older one."""
    with closing(Database(path)) as database:
        if _version(database) == versions.current_version():
            yield database
            return

    def copy(connection: Connection) -> None:
        connection.execute(f"ATTACH {sql_text(database.path)} AS old (TYPE duckdb, READ_ONLY)")
        connection.execute("COPY FROM DATABASE old TO store; DETACH old")

    with scratch_store(beside, copy) as upgraded:
        yield upgraded


@contextmanager
def scratch_store(beside: Path, fill: Callable[[Connection], None]) -> Iterator[Database]:
    """A store that `fill` makes in any released format, brought to the current one."""
    with scratch_beside(beside) as path:
        with explained(beside), attach(path, NEW_FILE_OPTIONS, memory_budget() // 4) as connection:
            fill(connection)
            versions.migrate(connection)
        with closing(Database(path)) as database:
            yield database


def _version(database: Database) -> str:
    with database.open_read_only(memory_budget() // 2, any_version=True) as connection:
        return versions.stored_version(connection, database.path)
