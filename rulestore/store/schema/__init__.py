"""The tables, declared. A test holds these and the migrations together.

There are no foreign keys, because DuckDB's would block migrations and an atomic `remove`, and no
primary keys, because their indexes would double the file. `info` declares both, for `check`.
"""

from rulestore.store.schema import corpora, selection, translation
from rulestore.store.schema.base import metadata, sqlalchemy_connection

__all__ = ["corpora", "metadata", "selection", "sqlalchemy_connection", "translation"]
