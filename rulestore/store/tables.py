"""Removes and replaces rows, in whichever tables the schema declares."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import sqlalchemy as sa
from sqlalchemy.schema import CreateIndex, CreateTable

from rulestore.store import checksums
from rulestore.store.corpora import Languages, list_corpora, of_corpora
from rulestore.store.database import Reader, Writer
from rulestore.store.schema import corpus_tables, to_sql


def has_rows(store: Reader, table: sa.Table) -> bool:
    return bool(store.rows(to_sql(sa.select(1).select_from(table).limit(1))))


def remove_corpus(writer: Writer, name: str) -> int:
    """Returns the number of packed rules removed."""
    (corpus,) = list_corpora(writer, [name])
    for table in reversed(corpus_tables()):
        writer.execute(to_sql(table.delete().where(sa.text(of_corpora(table.c.keys(), [corpus])))))
    checksums.forget(writer, corpus)
    writer.removed = True
    return len(corpus.pairs)


def name_languages(writer: Writer, name: str, languages: Languages | None) -> None:
    (corpus,) = list_corpora(writer, [name])
    source, target = languages or (None, None)
    checksums.update_corpus(writer, corpus, source_language=source, target_language=target)


@contextmanager
def replacing(writer: Writer, tables: Iterable[sa.Table]) -> Iterator[None]:
    """Empty some tables, for the caller to fill. The space of their old rows is given back."""
    tables = list(tables)
    for table in tables:
        if has_rows(writer, table):
            rebuild(writer, table, keeping=sa.false())
            writer.frees_space = True
    yield
    checksums.record_tables(writer, tables)


def rebuild(writer: Writer, table: sa.Table, keeping: sa.ColumnElement[bool]) -> None:
    """DuckDB never reclaims the rows that are deleted from a table with an index."""
    writer.execute(f"CREATE TEMP TABLE kept_rows AS {to_sql(table.select().where(keeping))}")
    writer.execute(f"DROP TABLE {table.name}")
    writer.execute(to_sql(CreateTable(table)))
    writer.execute(f"INSERT INTO {table.name} FROM kept_rows; DROP TABLE kept_rows")
    for index in table.indexes:
        writer.execute(to_sql(CreateIndex(index)))
