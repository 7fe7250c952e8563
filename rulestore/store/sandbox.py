"""Runs a user's SQL where it can read the store, and touch nothing else."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import duckdb
import polars as pl

from rulestore.runtime.errors import InputError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import memory_budget
from rulestore.store.connections import Connection, explained, stopping
from rulestore.store.database import Database, Parameters, Session
from rulestore.store.exact import narrowed
from rulestore.store.parts import reads_folder
from rulestore.store.subsets import subset_views

PLAN_COLUMNS = ["explain_key", "explain_value"]
_WIDE_INTEGERS = {"bignum", "hugeint", "uhugeint"}
#: Types that Polars lacks, or would show as bytes.
_AS_TEXT = ("INTERVAL", "UNION", "BIT", "BIGNUM", "TIME WITH", "VARIANT", "GEOMETRY", "UUID")


#: What may stand before the statement that EXPLAIN looks at, and with ANALYZE runs.
_EXPLAIN = re.compile(r"\s*explain\s*(analy[sz]e\s|\([\w\s,]*\)(?!\s*$))?", re.IGNORECASE)


class Page(NamedTuple):
    offset: int
    rows: int


class QueryResult(NamedTuple):
    frame: pl.DataFrame
    #: The columns of integers, which hold decimal text if some are too large for 64 bits.
    exact: tuple[str, ...]
    #: Whether there are rows after the page.
    has_more: bool = False


class Sandbox(Database):
    """A store that stays open under the guards of `run_query`, for queries that we compile."""

    def __init__(self, path: StrPath, memory: int | None = None) -> None:
        """With `memory`, a query that needs more fails, and nothing spills to disk."""
        super().__init__(path)
        self._memory = memory

    def open_read_only(
        self, memory: int, *, any_version: bool = False
    ) -> AbstractContextManager[Connection]:
        opening = super().open_read_only(self._memory or memory, any_version=any_version)
        return _locked(opening, spilling=self._memory is None)


@contextmanager
def _locked(opening: AbstractContextManager[Connection], spilling: bool) -> Iterator[Connection]:
    with opening as connection:
        _lock(connection, spilling=spilling)
        yield connection


def _lock(connection: Connection, *, spilling: bool = True) -> None:
    if not spilling:
        connection.execute("SET temp_directory = ''")
    connection.execute("SET enable_external_access = false")
    if not (spilling or reads_folder(connection)):
        connection.execute("SET disabled_filesystems = 'LocalFileSystem'")
    connection.execute("SET lock_configuration = true")


def run_query(
    database: Database, query: str, parameters: Parameters = (), corpora: Sequence[str] = ()
) -> QueryResult:
    with (
        database.open_read_only(memory_budget() // 2) as connection,
        explained(database.path),
        stopping(connection),
    ):
        if corpora:
            connection.execute(subset_views(Session(database.path, connection), corpora))
        return query_on(connection, query, parameters)


def query_on(
    connection: Connection, query: str, parameters: Parameters = (), page: Page | None = None
) -> QueryResult:
    """The connection is good for nothing else afterwards. For a page, nothing spills to disk."""
    _lock(connection, spilling=not page)
    try:
        if not _only_reads(connection, query):
            raise InputError("give one statement that only reads, such as SELECT", "the query")
        return _fetch(connection.sql(query, params=parameters or None), page)
    except (duckdb.InterruptException, duckdb.OutOfMemoryException):
        raise
    except (duckdb.Error, UnicodeError, OSError) as error:
        raise InputError(str(error), "the query") from error


def _only_reads(connection: Connection, query: str) -> bool:
    # DuckDB lets even a sandbox write to the attached file, so COPY must not hide behind EXPLAIN.
    explain = _EXPLAIN.match(query)
    statements = connection.extract_statements(query[explain.end() :] if explain else query)
    # A PIVOT comes as statements with no text, of which the first make temporary types.
    made = duckdb.StatementType.CREATE
    kinds = [each.type for each in statements if each.query or each.type != made]
    return kinds == [duckdb.StatementType.SELECT]


def _fetch(relation: duckdb.DuckDBPyRelation, page: Page | None) -> QueryResult:
    names, types = _distinct(relation.columns), relation.types
    exact = tuple(
        name for name, kind in zip(names, types, strict=True) if kind.id in _WIDE_INTEGERS
    )
    if names != PLAN_COLUMNS:
        columns = []
        for place, (name, kind) in enumerate(zip(names, types, strict=True), 1):
            as_text = name in exact or any(word in str(kind) for word in _AS_TEXT)
            columns.append(f"#{place}{'::VARCHAR' if as_text else ''} AS c{place}")
        relation = relation.project(", ".join(columns))
        if page:
            relation = relation.limit(page.rows + 1, page.offset)
    frame = pl.DataFrame(relation.to_arrow_table())
    frame.columns = names
    frame = frame.with_columns(narrowed(frame[name]) for name in exact)
    if page and frame.height > page.rows:
        return QueryResult(frame.head(page.rows), exact, has_more=True)
    return QueryResult(frame, exact)


def _distinct(names: list[str]) -> list[str]:
    distinct: list[str] = []
    for name in names:
        while name in distinct:
            name += "_"
        distinct.append(name)
    return distinct
