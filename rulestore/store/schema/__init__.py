"""The tables, declared. A test holds these and the migrations together.

There are no foreign keys, because DuckDB's would block migrations and an atomic `remove`, and no
primary keys, because their indexes would double the file. So `info` says:

- of a column, which table it `references`;
- of a table, its `key`; which command it is `filled_by`; whether it is `editable` through SQL; and
  what `follows_links`, which is some of its columns, or with `True` its whole rows.

Correcting, removing, merging, exporting and checking follow from that.
"""

import sqlalchemy as sa

from rulestore.store.schema import corpora, open_rules, selection, translation, upkeep
from rulestore.store.schema.base import metadata, sqlalchemy_connection, to_sql
from rulestore.store.schema.views import VIEWS


def corpus_tables() -> list[sa.Table]:
    """The tables whose rows each belong to a corpus. None refers to a later one."""
    return [table for table in metadata.tables.values() if table.info.get("filled_by") == "import"]


def learned_tables(*commands: str) -> list[sa.Table]:
    """The tables that these commands fill from the whole store, or that any does."""
    return [
        table
        for table in metadata.tables.values()
        if (command := table.info.get("filled_by", "import")) != "import"
        and (not commands or command in commands)
    ]
