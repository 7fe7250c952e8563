"""The tables that say something about the other tables."""

from sqlalchemy import BigInteger, Column, Integer, String, Table

from rulestore.store.schema.base import metadata

checksums = Table(
    "checksums",
    metadata,
    Column("table_name", String, nullable=False),
    Column("corpus_id", Integer, info={"references": "corpora"}),
    Column("row_count", BigInteger, nullable=False),
    Column("checksum", String, nullable=False),
    Column("hasher", String, nullable=False),
    info={"key": ["table_name", "corpus_id"]},
)
