"""A checksum of each table's rows as they were written, by corpus where rows belong to one.

An empty table has none. A migration that changes a table's rows deletes its checksums, and
`record_missing` then takes new ones.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import md5
from typing import Any

import sqlalchemy as sa

from rulestore.runtime.reporting import log
from rulestore.store.corpora import Corpus, list_corpora
from rulestore.store.database import Reader, Writer
from rulestore.store.schema import corpus_tables, learned_tables, rows_of, to_sql
from rulestore.store.schema.corpora import corpora
from rulestore.store.schema.upkeep import checksums

#: A release of DuckDB may hash in another way. This tells, and then only row counts are compared.
_HASHER = "hash(1, 1.5::DOUBLE, ['some text of some length'], 1::BIGNUM, NULL)::VARCHAR"


def record_corpus(writer: Writer, corpus: Corpus, tables: Iterable[sa.Table]) -> None:
    _record(writer, _measured(tables, corpus))


def stamp(store: Reader, corpus: Corpus) -> str:
    """A digest of its contents: the same for the same corpus under the same ids."""
    sums = sa.select(checksums.c.table_name, checksums.c.checksum).filter_by(corpus_id=corpus.id)
    rows = sorted(store.rows(to_sql(sums.where(checksums.c.table_name != corpora.name))))
    return md5(repr(rows).encode(), usedforsecurity=False).hexdigest()


@contextmanager
def changing(
    writer: Writer, corpus: Corpus, table: sa.Table, rows: sa.ColumnElement[bool]
) -> Iterator[None]:
    """Follows a change to some rows, and hides no earlier damage: a checksum is a sum over rows."""

    def first(query: sa.SelectBase) -> tuple[Any, ...]:
        row = next(iter(writer.rows(to_sql(query))), (0, 0, ""))
        return row[-3], int(row[-2]), row[-1]

    own = (checksums.c.table_name == table.name) & (checksums.c.corpus_id == corpus.id)
    measured = _measure(table, corpus, rows)
    recorded, old = first(checksums.select().where(own)), first(measured)
    yield
    new = first(measured)
    count, checksum = (recorded[part] - old[part] + new[part] for part in (0, 1))
    writer.execute(to_sql(checksums.delete().where(own)))
    if count:
        row = table.name, corpus.id, count, str(checksum), recorded[2] or new[2]
        writer.execute(to_sql(checksums.insert().values(row)))


def update_corpus(writer: Writer, corpus: Corpus, **values: str | None) -> None:
    """Set columns of its row in `corpora`."""
    assignments = ", ".join(f"{name} = ${name}" for name in values)
    with changing(writer, corpus, corpora, sa.true()):
        writer.execute(f"UPDATE corpora SET {assignments} WHERE corpus_id = {corpus.id}", values)


def record_tables(writer: Writer, tables: list[sa.Table]) -> None:
    names = [table.name for table in tables]
    writer.execute(to_sql(checksums.delete().where(checksums.c.table_name.in_(names))))
    _record(writer, _measured(tables))


def record_missing(writer: Writer) -> None:
    known = set(writer.rows(to_sql(sa.select(checksums.c.table_name, checksums.c.corpus_id))))
    for corpus, tables in _parts(writer):
        if missing := [each for each in tables if (each.name, corpus and corpus.id) not in known]:
            _record(writer, _measured(missing, corpus))


def forget(writer: Writer, corpus: Corpus) -> None:
    writer.execute(to_sql(checksums.delete().filter_by(corpus_id=corpus.id)))


def changed_tables(store: Reader) -> Iterator[str]:
    recorded = {row[:2]: row[2:] for row in store.rows(to_sql(checksums.select()))}
    for corpus, tables in _parts(store):
        measured = {row[:2]: row[2:] for row in store.rows(to_sql(_measured(tables, corpus)))}
        for table in tables:
            key = table.name, corpus and corpus.id
            rows, checksum, hasher = measured.get(key, (0, "", ""))
            written, due, old_hasher = recorded.get(key, (0, "", ""))
            name = f"corpus {corpus.name!r}: {table.name}" if corpus else table.name
            if rows == written and (checksum == due or hasher != old_hasher):
                continue
            if table.info.get("editable") and rows and written:
                log.info("%s was edited through SQL.", name)
            elif rows != written:
                yield f"{name} has {rows:,} rows, but {written:,} are on record"
            else:
                yield f"{name} has rows that changed after they were written"


def _parts(store: Reader) -> Iterator[tuple[Corpus | None, list[sa.Table]]]:
    for corpus in list_corpora(store):
        yield corpus, corpus_tables()
    yield None, learned_tables()


def _record(writer: Writer, measured: sa.SelectBase) -> None:
    writer.execute(to_sql(checksums.insert().from_select(checksums.c.keys(), measured)))


def _measured(tables: Iterable[sa.Table], corpus: Corpus | None = None) -> sa.SelectBase:
    return sa.union_all(*(_measure(table, corpus) for table in tables))


def _measure(
    table: sa.Table, corpus: Corpus | None, *rows: sa.ColumnElement[bool]
) -> sa.SelectBase:
    """A row for `checksums`. Hashing every value also makes DuckDB verify every block."""
    return (
        sa.select(
            sa.literal(table.name, sa.String),
            sa.literal(corpus and corpus.id, sa.Integer),
            sa.func.count(),
            sa.func.sum(sa.func.hash(*table.c)).cast(sa.String),
            sa.literal_column(_HASHER),
        )
        .where(rows_of(table, corpus.id, corpus.pairs) if corpus else sa.true(), *rows)
        .having(sa.func.count() > 0)
    )
