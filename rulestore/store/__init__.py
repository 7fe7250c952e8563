"""The DuckDB file: its schema, loading it, and queries on it."""

from rulestore.store.corpora import Corpus, Stats, in_corpora, list_corpora, stats
from rulestore.store.database import Database, Reader, Writer
from rulestore.store.exact import exact_column
from rulestore.store.loading import CorpusLoader
from rulestore.store.reading import packed_batches, read_one, read_packed, root_pairs, sentences
from rulestore.store.rules import (
    RuleCounts,
    commonest_rules,
    find_rule,
    primitive_rules,
    rule_counts,
)
from rulestore.store.sandbox import QueryResult, run_query
from rulestore.store.shards import Shard, pack_shard

__all__ = [
    "Corpus",
    "CorpusLoader",
    "Database",
    "QueryResult",
    "Reader",
    "RuleCounts",
    "Shard",
    "Stats",
    "Writer",
    "commonest_rules",
    "exact_column",
    "find_rule",
    "in_corpora",
    "list_corpora",
    "pack_shard",
    "packed_batches",
    "primitive_rules",
    "read_one",
    "read_packed",
    "root_pairs",
    "rule_counts",
    "run_query",
    "sentences",
    "stats",
]
