"""What all table declarations and migrations share."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import duckdb
import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.schema import CreateColumn

from rulestore.store.dialect import StandardDialect

metadata = sa.MetaData()

#: Column `info` for text that is rarely read, and worth compressing hard.
ZSTD = {"compression": "zstd"}
#: And for many short texts. Left to judge by a random sample, DuckDB sometimes compresses none.
FSST = {"compression": "fsst"}


class BigNum(sa.types.UserDefinedType[int]):
    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return "VARINT"


@compiles(CreateColumn, "duckdb")
def _column_with_compression(element: CreateColumn, compiler: Any, **options: Any) -> str:
    text = str(compiler.visit_create_column(element, **options))
    compression = element.element.info.get("compression")
    return f"{text} USING COMPRESSION {compression}" if compression else text


def declare(name: str, filled_by: str, *columns: sa.schema.SchemaItem, **info: Any) -> sa.Table:
    return sa.Table(name, metadata, *columns, info={"filled_by": filled_by, **info})


def to_sql(statement: sa.ClauseElement) -> str:
    """As text for DuckDB, values included."""
    dialect = _dialect(is_standard=not isinstance(statement, sa.Update | sa.schema.BaseDDLElement))
    return str(statement.compile(dialect=dialect, compile_kwargs={"literal_binds": True}))


@cache
def _dialect(*, is_standard: bool) -> sa.Dialect:
    if is_standard:
        return StandardDialect(paramstyle="qmark")
    from duckdb_sqlalchemy import Dialect

    return Dialect(paramstyle="qmark")


@contextmanager
def sqlalchemy_connection(connection: duckdb.DuckDBPyConnection) -> Iterator[sa.Connection]:
    """One transaction on the database that `connection` uses."""
    import duckdb_sqlalchemy.alembic_impl  # noqa: F401  Registers DuckDB with Alembic.
    from duckdb_sqlalchemy import ConnectionWrapper

    (name,) = connection.execute("SELECT current_database()").fetchall()[0]
    engine = sa.create_engine(
        "duckdb://",
        creator=lambda: ConnectionWrapper(connection.cursor().execute(f"USE {name}")),
        poolclass=sa.NullPool,
    )
    try:
        with engine.begin() as transaction:
            yield transaction
    except sa.exc.DBAPIError as error:
        raise error.orig or error from None
