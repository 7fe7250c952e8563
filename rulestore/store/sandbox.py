"""Runs a user's SQL where it can read the store, and touch nothing else."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import duckdb
import polars as pl

from rulestore.errors import InputError, LimitError
from rulestore.memory import memory_budget
from rulestore.store.connections import Connection, explained
from rulestore.store.database import Database, Parameters
from rulestore.store.exact import narrowed

_WIDE_INTEGERS = {"bignum", "hugeint", "uhugeint"}
#: Types that Polars lacks, or would show as bytes.
_AS_TEXT = ("INTERVAL", "UNION", "BIT", "BIGNUM", "TIME WITH", "VARIANT", "GEOMETRY", "UUID")


@dataclass(frozen=True)
class QueryLimits:
    seconds: float
    memory: int
    rows: int
    #: The most bytes of results.
    size: int


class QueryResult(NamedTuple):
    frame: pl.DataFrame
    #: The columns of integers, which hold decimal text if some are too large for 64 bits.
    exact: tuple[str, ...]
    #: Whether the limit on rows cut it short.
    has_more: bool = False


def run_query(
    database: Database,
    query: str,
    parameters: Parameters = (),
    limits: QueryLimits | None = None,
    offset: int = 0,
) -> QueryResult:
    memory = limits.memory if limits else memory_budget() // 2
    with database.open_read_only(memory) as connection, explained(database.path):
        if limits:
            connection.execute("SET temp_directory = ''")
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            with _deadline(connection, limits):
                return _fetch(_relation(connection, query, parameters), limits, offset)
        except (duckdb.InterruptException, duckdb.OutOfMemoryException, OSError) as error:
            if limits is None:
                raise
            raise LimitError(
                f"the query needs more than {limits.seconds:g} seconds "
                f"or {limits.memory // 10**6} MB of memory"
            ) from error
        except (duckdb.Error, UnicodeError) as error:
            raise InputError(str(error), "the query") from error


def _relation(
    connection: Connection, query: str, parameters: Parameters
) -> duckdb.DuckDBPyRelation:
    statements = connection.extract_statements(query)
    reading = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
    if len(statements) == 1 and statements[0].type in reading:
        relation = connection.sql(query, params=parameters or None)
        if relation is not None:
            return relation
    raise InputError("give one statement that only reads, such as SELECT", "the query")


@contextmanager
def _deadline(connection: Connection, limits: QueryLimits | None) -> Iterator[None]:
    finished = threading.Event()

    def watch(seconds: float) -> None:
        # An interrupt that falls between two statements is forgotten, so it is repeated.
        while not finished.wait(seconds):
            connection.interrupt()
            seconds = 0.02

    watcher = threading.Thread(target=watch, args=[limits.seconds if limits else None], daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()


def _fetch(
    relation: duckdb.DuckDBPyRelation, limits: QueryLimits | None, offset: int
) -> QueryResult:
    names, types = _distinct(relation.columns), relation.types
    exact = tuple(
        name for name, kind in zip(names, types, strict=True) if kind.id in _WIDE_INTEGERS
    )
    if names != ["explain_key", "explain_value"]:
        columns = []
        for place, (name, kind) in enumerate(zip(names, types, strict=True), 1):
            as_text = name in exact or any(word in str(kind) for word in _AS_TEXT)
            columns.append(f"#{place}{'::VARCHAR' if as_text else ''} AS c{place}")
        relation = relation.project(", ".join(columns))
        if limits:
            relation = relation.limit(limits.rows + 1, offset)
    frame = pl.DataFrame(relation.to_arrow_table())
    frame.columns = names
    if limits and frame.estimated_size() > limits.size:
        raise LimitError(f"the result is larger than {limits.size // 10**6} MB")
    frame = frame.with_columns(narrowed(frame[name]) for name in exact)
    if limits and frame.height > limits.rows:
        return QueryResult(frame.head(limits.rows), exact, has_more=True)
    return QueryResult(frame, exact)


def _distinct(names: list[str]) -> list[str]:
    distinct: list[str] = []
    for name in names:
        while name in distinct:
            name += "_"
        distinct.append(name)
    return distinct
