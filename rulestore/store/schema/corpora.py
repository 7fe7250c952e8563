"""The tables that `import` fills."""

from typing import Any

from sqlalchemy import ARRAY, Boolean, Column, Integer, SmallInteger, String

from rulestore.store.schema.base import FSST, ZSTD, BigNum, declare
from rulestore.structures import ANNOTATIONS


def _reference(name: str, table: str) -> Column[int]:
    return Column(name, Integer, nullable=False, info={"references": table})


def _node_columns() -> list[Column[Any]]:
    return [
        _reference("packed_rule_id", "pairs"),
        Column("node", SmallInteger, nullable=False),
        Column("head", SmallInteger),
        _reference("relation_id", "relations"),
        _reference("word_id", "words"),
        Column("space_after", Boolean, nullable=False),
        Column("optional", Boolean, nullable=False),
    ]


corpora = declare(
    "corpora",
    "import",
    Column("corpus_id", Integer, nullable=False),
    Column("name", String, nullable=False),
    Column("roots", String, nullable=False),
    Column("obligatory", ARRAY(String), nullable=False),
    Column("stamp", String, nullable=False),
    Column("source_language", String),
    Column("target_language", String),
    key=["corpus_id"],
)
pairs = declare(
    "pairs",
    "import",
    Column("packed_rule_id", Integer, nullable=False),
    _reference("corpus_id", "corpora"),
    Column("source_id", String),
    Column("target_id", String),
    Column("source_text", String, info=ZSTD),
    Column("target_text", String, info=ZSTD),
    Column("source_fragment", Boolean, nullable=False),
    Column("target_fragment", Boolean, nullable=False),
    Column("edited", Boolean, nullable=False),
    Column("rule_count", BigNum, nullable=False),
    key=["packed_rule_id"],
    follows_links=["edited", "rule_count"],
)
relations = declare(
    "relations",
    "import",
    Column("relation_id", Integer, nullable=False),
    _reference("corpus_id", "corpora"),
    Column("relation", String, nullable=False),
    key=["relation_id"],
)
bundles = declare(
    "bundles",
    "import",
    Column("bundle_id", Integer, nullable=False),
    _reference("corpus_id", "corpora"),
    Column("features", String, nullable=False),
    key=["bundle_id"],
)
bundle_features = declare(
    "bundle_features",
    "import",
    _reference("bundle_id", "bundles"),
    Column("attribute", String, nullable=False),
    Column("value", String, nullable=False),
    key=["bundle_id", "attribute"],
)
words = declare(
    "words",
    "import",
    Column("word_id", Integer, nullable=False),
    _reference("corpus_id", "corpora"),
    Column("lemma", String, nullable=False, info=FSST),
    Column("pos", String),
    _reference("bundle_id", "bundles"),
    Column("form", String, info=FSST),
    Column("token", String),
    Column("token_size", SmallInteger, nullable=False),
    Column("arguments", String),
    *(Column(name, String) for name in ANNOTATIONS),
    key=["word_id"],
)
source_nodes = declare(
    "source_nodes",
    "import",
    *_node_columns(),
    key=["packed_rule_id", "node"],
    follows_links=["optional"],
)
target_nodes = declare(
    "target_nodes",
    "import",
    *_node_columns(),
    Column("variable", SmallInteger, nullable=False),
    Column("linked", Boolean, nullable=False),
    Column("confidence", SmallInteger),
    # Its link is a rule root with one rule. Two roots in three are, and need no row in `roots`.
    Column("single_rule", Boolean, nullable=False),
    key=["packed_rule_id", "node"],
    follows_links=["optional", "variable", "linked", "confidence", "single_rule"],
)
corrections = declare(
    "corrections",
    "import",
    _reference("packed_rule_id", "pairs"),
    Column("source_node", SmallInteger, nullable=False),
    Column("target_node", SmallInteger, nullable=False),
    Column("added", Boolean, nullable=False),
    key=["packed_rule_id", "source_node", "target_node"],
    follows_links=True,
)
extra_edges = declare(
    "extra_edges",
    "import",
    _reference("packed_rule_id", "pairs"),
    Column("side", String, nullable=False),
    Column("head", SmallInteger, nullable=False),
    Column("dependent", SmallInteger, nullable=False),
    Column("relation", String, nullable=False),
)
roots = declare(
    "roots",
    "import",
    _reference("packed_rule_id", "pairs"),
    Column("source_node", SmallInteger, nullable=False),
    Column("target_node", SmallInteger, nullable=False),
    Column("rule_count", BigNum, nullable=False),
    key=["packed_rule_id", "source_node", "target_node"],
    follows_links=True,
)
root_index = declare(
    "root_index",
    "import",
    Column("lemma", String, nullable=False, info=FSST),
    _reference("corpus_id", "corpora"),
    Column("source_pairs", String, nullable=False, info=ZSTD),
    Column("target_pairs", String, nullable=False, info=ZSTD),
    Column("primitives", String, nullable=False, info=ZSTD),
    key=["lemma", "corpus_id"],
)
