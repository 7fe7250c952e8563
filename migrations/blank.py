"""Writes `blank.sql`, with which a new store is made without loading Alembic."""

import re
from typing import Any

import duckdb
import sqlalchemy as sa

from rulestore.store import versions

#: Alembic's own questions and records, and changes to rows, of which a blank store has none.
_IDLE = re.compile(rf"SELECT|UPDATE|DELETE|INSERT INTO {versions.VERSION_TABLE}", re.IGNORECASE)


def blank_script() -> str:
    """The statements that the migrations run."""
    statements = []

    def record(_connection: Any, _cursor: Any, statement: str, *_: Any) -> None:
        if not _IDLE.match(text := statement.strip()):
            statements.append(re.sub(r"\s*\n\s*", " ", text) + ";")

    sa.event.listen(sa.Engine, "before_cursor_execute", record)
    try:
        with duckdb.connect() as connection:
            versions.run_migrations(connection)
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", record)
    stamp = f"INSERT INTO {versions.VERSION_TABLE} VALUES ('{versions.current_version()}');"
    return "\n".join([versions.blank_heading(), *statements, stamp, ""])


if __name__ == "__main__":
    versions.BLANK_SCRIPT.write_text(blank_script(), "utf-8", newline="\n")
