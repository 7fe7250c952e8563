"""A checksum of each table's rows as they were written, by corpus where rows belong to one.

An empty table has none. A migration that changes a table's rows deletes its checksums, and
`record_missing` then takes new ones. Every import needs this module, so it loads no SQLAlchemy.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import md5
from typing import TYPE_CHECKING, Any

from rulestore.runtime.reporting import log
from rulestore.store.corpora import Corpus, list_corpora, of_corpora
from rulestore.store.database import Reader, Writer

if TYPE_CHECKING:
    from sqlalchemy import Table

#: A row for `checksums`. Hashing every value also makes DuckDB verify every block. A release of
#: DuckDB may hash in another way. The last column tells, and then only row counts are compared.
_MEASURE = """
    SELECT '{table}', {corpus}::INTEGER, count(*), sum(hash(*COLUMNS(*)))::VARCHAR,
           hash(1, 1.5::DOUBLE, ['some text of some length'], 1::BIGNUM, NULL)::VARCHAR
    FROM {table} WHERE ({of_corpus}) AND ({rows}) HAVING count(*) > 0
"""
_RECORDED = "checksums WHERE table_name = ? AND corpus_id IS NOT DISTINCT FROM ?"


def record_corpus(writer: Writer, corpus: Corpus | None, tables: Iterable[str]) -> None:
    """With no corpus, of whole tables."""
    for table in tables:
        writer.execute(f"INSERT INTO checksums {_query(writer, table, corpus)}")


def stamp(store: Reader, corpus: Corpus) -> str:
    """A digest of its contents: the same for the same corpus under the same ids."""
    rows = store.rows(
        "SELECT table_name, checksum FROM checksums "
        "WHERE corpus_id = ? AND table_name <> 'corpora' ORDER BY table_name",
        [corpus.id],
    )
    return md5(repr(rows).encode(), usedforsecurity=False).hexdigest()


@contextmanager
def changing(writer: Writer, corpus: Corpus, table: str, rows: str = "true") -> Iterator[None]:
    """Follows a change to some rows, and hides no earlier damage: a checksum is a sum over rows."""
    recorded, old = _recorded(writer, table, corpus), _measured(writer, table, corpus, rows)
    yield
    new = _measured(writer, table, corpus, rows)
    count, checksum = recorded[0] - old[0] + new[0], recorded[1] - old[1] + new[1]
    writer.execute(f"DELETE FROM {_RECORDED}", [table, corpus.id])
    if count:
        row = [table, corpus.id, count, str(checksum), recorded[2] or new[2]]
        writer.execute("INSERT INTO checksums VALUES (?, ?, ?, ?, ?)", row)


def update_corpus(writer: Writer, corpus: Corpus, **values: str | None) -> None:
    """Set columns of its row in `corpora`."""
    assignments = ", ".join(f"{name} = ${name}" for name in values)
    with changing(writer, corpus, "corpora"):
        writer.execute(f"UPDATE corpora SET {assignments} WHERE corpus_id = {corpus.id}", values)


def record_tables(writer: Writer, tables: list[Table]) -> None:
    names = [table.name for table in tables]
    writer.execute("DELETE FROM checksums WHERE list_contains(?::VARCHAR[], table_name)", [names])
    record_corpus(writer, None, names)


def record_missing(writer: Writer) -> None:
    for corpus, table in _parts(writer):
        if not _recorded(writer, table.name, corpus)[0]:
            record_corpus(writer, corpus, [table.name])


def forget(writer: Writer, corpus: Corpus) -> None:
    writer.execute("DELETE FROM checksums WHERE corpus_id = ?", [corpus.id])


def changed_tables(store: Reader) -> Iterator[str]:
    for corpus, table in _parts(store):
        rows, checksum, hasher = _measured(store, table.name, corpus)
        written, due, old_hasher = _recorded(store, table.name, corpus)
        name = f"corpus {corpus.name!r}: {table.name}" if corpus else table.name
        if rows == written and (checksum == due or hasher != old_hasher):
            continue
        if table.info.get("editable") and rows and written:
            log.info("%s was edited through SQL.", name)
        elif rows != written:
            yield f"{name} has {rows:,} rows, but {written:,} are on record"
        else:
            yield f"{name} has rows that changed after they were written"


def _parts(store: Reader) -> Iterator[tuple[Corpus | None, Table]]:
    from rulestore.store.schema import corpus_tables, learned_tables

    yield from ((corpus, table) for corpus in list_corpora(store) for table in corpus_tables())
    yield from ((None, table) for table in learned_tables())


def _recorded(store: Reader, table: str, corpus: Corpus | None) -> tuple[int, int, str]:
    return _sums(store.rows(f"FROM {_RECORDED}", [table, corpus and corpus.id]))


def _measured(
    store: Reader, table: str, corpus: Corpus | None, rows: str = "true"
) -> tuple[int, int, str]:
    return _sums(store.rows(_query(store, table, corpus, rows)))


def _sums(found: list[tuple[Any, ...]]) -> tuple[int, int, str]:
    """The number of rows, their checksum, and the hasher. Damage may have made a sum no number."""
    *_, count, checksum, hasher = found[0] if found else (0, "0", "")
    return count, int(checksum) if checksum.isdecimal() else 0, hasher


def _query(store: Reader, table: str, corpus: Corpus | None, rows: str = "true") -> str:
    of_corpus = of_corpora(store.connection().table(table).columns, [corpus]) if corpus else "true"
    number = corpus.id if corpus else "NULL"
    return _MEASURE.format(table=table, corpus=number, of_corpus=of_corpus, rows=rows)
