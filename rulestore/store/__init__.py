"""The DuckDB file: its schema, loading it, and queries on it.

What is named here loads no SQLAlchemy, so a plain read starts quickly.
"""

from rulestore.store.corpora import Corpus, Stats, corpus_frame, in_corpora, list_corpora, stats
from rulestore.store.database import Database, Reader, Writer
from rulestore.store.exact import exact_column
from rulestore.store.reading import (
    find_lemmas,
    find_pairs,
    packed_batches,
    read_one,
    read_packed,
    sentences,
)
from rulestore.store.rules import (
    RuleCounts,
    commonest_rules,
    find_rule,
    primitive_rules,
    rule_counts,
)
from rulestore.store.sandbox import QueryResult, run_query
from rulestore.store.shards import Shard, pack_shard
