"""Takes the corpora of one store into another."""

from __future__ import annotations

from collections.abc import Iterator

from rulestore.packing import Edits
from rulestore.store import versions
from rulestore.store.connections import sql_text
from rulestore.store.corpora import Corpus
from rulestore.store.database import Reader, Writer
from rulestore.store.parquet import table_names
from rulestore.store.reading import packed_batches
from rulestore.store.shards import Shard, pack_shard


def corpus_shards(store: Reader, corpus: Corpus) -> Iterator[Shard]:
    """Packed anew, so that they are numbered as an import of the files would number them."""
    for packed in packed_batches(store, [corpus.name]):
        edits = Edits(packed.source_optional, packed.target_optional)
        yield pack_shard(packed.pairs, corpus.policy, edits)


def is_blank(store: Reader) -> bool:
    return not any(store.rows(f'FROM "{name}" LIMIT 1') for name in _content_tables(store))


def copy_all(other: Reader, writer: Writer) -> None:
    """Into a blank store: ids stay as they are, so what was trained or selected comes along."""
    writer.execute(f"ATTACH {sql_text(other.path)} AS other (TYPE duckdb, READ_ONLY)")
    for name in _content_tables(writer):
        writer.execute(f'INSERT INTO store."{name}" BY NAME FROM other."{name}"')


def _content_tables(store: Reader) -> list[str]:
    return [name for name in table_names(store) if name != versions.VERSION_TABLE]
