"""The tables that `induce` fills."""

from sqlalchemy import ARRAY, Column, Index, Integer, SmallInteger, String

from rulestore.store.schema.base import ZSTD, declare

induction = declare(
    "induction",
    "induce",
    Column("fingerprint", String, nullable=False),
    Column("corpora", ARRAY(String)),
)
open_rule_index = declare(
    "open_rule_index",
    "induce",
    Column("open_rule_id", Integer, nullable=False),
    Column("source_lemma", String),
    Column("target_lemma", String),
    Column("lhs", String, nullable=False),
    Column("rhs", String, nullable=False),
    Column("pairs", Integer, nullable=False),
    Column("source_pairs", Integer, nullable=False),
    Column("origin", String, nullable=False),
    Column("request", String, nullable=False, info=ZSTD),
    Index("open_rules_by_lemma", "source_lemma"),
    key=["open_rule_id"],
)
open_rule_nodes = declare(
    "open_rule_nodes",
    "induce",
    Column("open_rule_id", Integer, nullable=False, info={"references": "open_rule_index"}),
    Column("side", String, nullable=False),
    Column("node", SmallInteger, nullable=False),
    Column("head", SmallInteger),
    Column("relation", String),
    Column("lemma", String),
    Column("pos", String),
    Column("features", String, nullable=False),
    Column("partner", SmallInteger),
    key=["open_rule_id", "side", "node"],
)
