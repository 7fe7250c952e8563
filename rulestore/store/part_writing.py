"""Makes shards into a folder of Parquet parts, which holds the tables that a store would.

One task numbers the words. The others each write one part of the pairs' tables, or the index of
one range of lemmas. Checksums are sums over rows, so those of the parts add up. Only the tasks load
SQLAlchemy, which is slow to import, and not the client that plans them.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from rulestore.runtime.files import attempt_in
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.parallel import Workers
from rulestore.runtime.reporting import progress
from rulestore.store import versions
from rulestore.store.checksums import record_corpus
from rulestore.store.connections import in_memory
from rulestore.store.corpora import Corpus
from rulestore.store.database import Writer
from rulestore.store.importing import Incoming
from rulestore.store.indexing import POSTINGS_WEIGHT
from rulestore.store.loading import SymbolIds, Symbols, register, renumbered
from rulestore.store.parts import part_name
from rulestore.store.root_index import index_rows
from rulestore.store.shards import Written

#: A part holds the pairs of this many shards.
SHARDS_IN_A_PART = 10
#: The memory that is allowed for each waiting row of the index, in the range that is being sorted.
INDEX_ROW_BYTES = 12_000
#: The ranges of lemmas are chosen from a sample of those rows.
_SAMPLES_IN_A_RANGE = 100
#: Small groups of rows let a reader skip to a lemma.
_INDEX_GROUP = 2_048
_CORPUS_ID = _FIRST_PAIR = 1
_WAITING = "postings", "primitives"


class _Output(NamedTuple):
    """What one task wrote: a file for each of some tables."""

    folder: Path
    tables: list[str]
    checksums: list[tuple[Any, ...]]
    lemmas: Sequence[str] = ()


def write_parts(
    workers: Workers, scratch: Path, incoming: Incoming, shards: Sequence[Written], out: Path
) -> None:
    """`out` is a new folder on the same disk as `scratch`."""
    firsts = list(accumulate((shard.pair_count for shard in shards), initial=_FIRST_PAIR))
    pairs = range(_FIRST_PAIR, firsts[-1])
    corpus = Corpus(_CORPUS_ID, incoming.name, incoming.policy, pairs, incoming.languages)
    with progress("Numbering the words"):
        symbols = workers.submit(_write_symbols, scratch, corpus, shards).result()
    placed = list(enumerate(zip(shards, firsts, strict=False)))
    groups = [placed[n : n + SHARDS_IN_A_PART] for n in range(0, len(placed), SHARDS_IN_A_PART)]
    step = max(memory_budget() // INDEX_ROW_BYTES // _SAMPLES_IN_A_RANGE, 1)
    write = partial(_write_pairs, scratch, corpus, symbols.folder, step)
    parts = _followed("Writing parts", workers.map(write, groups), len(groups))
    sample = sorted(lemma for part in parts for lemma in part.lemmas)
    bounds = [None, *dict.fromkeys(sample[_SAMPLES_IN_A_RANGE::_SAMPLES_IN_A_RANGE]), None]
    write = partial(_write_index, scratch, corpus, [part.folder for part in parts])
    index = _followed("Indexing", workers.map(write, pairwise(bounds)), len(bounds) - 1)
    rest = workers.submit(_write_rest, scratch, corpus, [symbols, *parts, *index]).result()

    out.mkdir()
    for whole in (symbols, rest):
        for table in whole.tables:
            (whole.folder / table).rename(out / f"{table}.parquet")
    for outputs in (parts, index):
        for number, part in enumerate(outputs):
            for table in part.tables:
                (out / table).mkdir(exist_ok=True)
                (part.folder / table).rename(out / table / part_name(number, len(outputs)))


def _followed(description: str, results: Iterable[_Output], count: int) -> list[_Output]:
    done = []
    with progress(description, count) as advance:
        for result in results:
            done.append(result)
            advance(1)
    return done


def _write_symbols(scratch: Path, corpus: Corpus, shards: Sequence[Written]) -> _Output:
    """The tables of words, and beside them the ids of each shard's own."""
    with _blank_tables(scratch) as writer:
        symbols = Symbols(writer, corpus.id)
        for number, shard in enumerate(shards):
            ids = symbols.add(shard.read("words", "relations"))
            pl.DataFrame([each.implode() for each in ids]).write_ipc(writer.path / str(number))
        symbols.finish()
        return _written(writer, corpus, Symbols.TABLES)


def _write_pairs(
    scratch: Path,
    corpus: Corpus,
    symbols: Path,
    step: int,
    group: list[tuple[int, tuple[Written, int]]],
) -> _Output:
    """Beside the tables, the rows that wait for the index, by lemma, and a sample of those."""
    waiting: dict[str, list[pl.DataFrame]] = {name: [] for name in _WAITING}
    tables: dict[str, None] = {}
    with _blank_tables(scratch) as writer:
        for number, (shard, first) in group:
            ids = SymbolIds(
                *(each[0] for each in pl.read_ipc((symbols / str(number)).read_bytes()))
            )
            for name, rows in renumbered(shard.read(), corpus.id, first, ids).items():
                if name in waiting:
                    waiting[name].append(rows.rename({"source_lemma": "lemma"}, strict=False))
                else:
                    writer.insert(name, rows)
                    tables[name] = None
        postings, primitives = (pl.concat(waiting[name]).sort("lemma") for name in _WAITING)
        for name, rows in zip(_WAITING, (postings, primitives), strict=True):
            rows.write_parquet(writer.path / name, compression="lz4", row_group_size=_INDEX_GROUP)
        weighed = postings.select(pl.col("lemma").repeat_by(POSTINGS_WEIGHT))
        lemmas = pl.concat([weighed.explode("lemma")["lemma"], primitives["lemma"]]).sort()
        sample = lemmas.gather_every(step, step // 2).to_list()
        return _written(writer, corpus, list(tables))._replace(lemmas=sample)


def _write_index(
    scratch: Path, corpus: Corpus, parts: list[Path], bounds: tuple[str | None, str | None]
) -> _Output:
    """Of the lemmas from the first bound up to the second."""
    (start, end), lemma = bounds, pl.col("lemma")
    within = (lemma >= (start or "")) & (pl.lit(True) if end is None else lemma < end)
    postings, primitives = (
        pl.scan_parquet([part / name for part in parts], glob=False).filter(within).collect()
        for name in _WAITING
    )
    rows = index_rows(postings, primitives.rename({"lemma": "source_lemma"}))
    with _blank_tables(scratch) as writer:
        writer.insert("root_index", rows.with_columns(corpus_id=corpus.id))
        return _written(writer, corpus, ["root_index"], _INDEX_GROUP)


def _write_rest(scratch: Path, corpus: Corpus, outputs: list[_Output]) -> _Output:
    """The corpus's own row, the checksums, the format's number, and the tables that stay empty."""
    from rulestore.store.parquet import copy_table
    from rulestore.store.schema import metadata

    sums: dict[str, tuple[int, int, str]] = {}
    for table, _, count, checksum, hasher in (row for each in outputs for row in each.checksums):
        rows, total, _ = sums.get(table, (0, 0, ""))
        sums[table] = rows + count, total + int(checksum), hasher
    with _blank_tables(scratch) as writer:
        for table, (rows, total, hasher) in sums.items():
            row = [table, corpus.id, rows, str(total), hasher]
            writer.execute("INSERT INTO checksums VALUES (?, ?, ?, ?, ?)", row)
        register(writer, corpus)
        version = f"CREATE TABLE {versions.VERSION_TABLE} AS SELECT ? AS version_num"
        writer.execute(version, [versions.current_version()])
        written = {table for output in outputs for table in output.tables}
        names = [name for name in [*metadata.tables, versions.VERSION_TABLE] if name not in written]
        for name in names:
            copy_table(writer, name, writer.path / name)
        return _Output(writer.path, names, [])


@contextmanager
def _blank_tables(scratch: Path) -> Iterator[Writer]:
    """They give each column its stored type. The writer's path is a new folder for its files."""
    from sqlalchemy.schema import CreateTable

    from rulestore.store.schema import metadata, to_sql

    (folder := attempt_in(scratch)).mkdir()
    with in_memory(memory_budget() // 4) as connection:
        connection.execute(";".join(to_sql(CreateTable(each)) for each in metadata.tables.values()))
        yield Writer(folder, connection)


def _written(
    writer: Writer, corpus: Corpus, tables: Sequence[str], group: int | None = None
) -> _Output:
    from rulestore.store.parquet import copy_table

    record_corpus(writer, corpus, tables)
    for table in tables:
        copy_table(writer, table, writer.path / table, group=group)
    return _Output(writer.path, list(tables), writer.rows("FROM checksums"))
