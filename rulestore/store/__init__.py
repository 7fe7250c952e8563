"""The DuckDB file: its schema, loading it, and queries on it.

What is named here loads no SQLAlchemy, so a plain read starts quickly.
"""

from rulestore.store.corpora import Corpus, corpus_frame, list_corpora
from rulestore.store.database import Database, Reader, Writer
from rulestore.store.exact import exact_column
from rulestore.store.languages import warn_if_pooled
from rulestore.store.reading import (
    find_lemmas,
    find_pairs,
    packed_batches,
    read_one,
    read_packed,
    sentences,
)
from rulestore.store.rules import RuleCounts, commonest_rules, find_rule, primitive_rules
from rulestore.store.sandbox import QueryResult, run_query
from rulestore.store.shards import Shard, pack_shard
from rulestore.store.subsets import subset
from rulestore.store.totals import Stats, stats
