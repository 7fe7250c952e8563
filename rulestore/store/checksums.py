"""A checksum of each table's rows as they were written, by corpus where rows belong to one.

An empty table has none. A migration that changes a table's rows deletes its checksums, and
`record_missing` then takes new ones.
"""

from collections.abc import Iterable, Iterator
from hashlib import md5

import sqlalchemy as sa

from rulestore.runtime.reporting import log
from rulestore.store.corpora import Corpus, list_corpora
from rulestore.store.database import Reader, Writer
from rulestore.store.schema import corpus_tables, learned_tables, rows_of, to_sql
from rulestore.store.schema.upkeep import checksums

#: A release of DuckDB may hash in another way. This tells, and then only row counts are compared.
_HASHER = "hash(1, 1.5::DOUBLE, ['some text of some length'], 1::BIGNUM, NULL)::VARCHAR"


def record_corpus(writer: Writer, corpus: Corpus, tables: Iterable[sa.Table]) -> str:
    """Returns a digest of these tables: the same for the same corpus under the same ids."""
    _record(writer, _measured(tables, corpus))
    sums = sa.select(checksums.c.table_name, checksums.c.checksum).filter_by(corpus_id=corpus.id)
    return md5(repr(sorted(writer.rows(to_sql(sums)))).encode(), usedforsecurity=False).hexdigest()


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
    """Rows for `checksums`. Hashing every value also makes DuckDB verify every block."""
    return sa.union_all(
        *(
            sa.select(
                sa.literal(table.name, sa.String),
                sa.literal(corpus and corpus.id, sa.Integer),
                sa.func.count(),
                sa.func.sum(sa.func.hash(*table.c)).cast(sa.String),
                sa.literal_column(_HASHER),
            )
            .where(rows_of(table, corpus.id, corpus.pairs) if corpus else sa.true())
            .having(sa.func.count() > 0)
            for table in tables
        )
    )
