"""The open rules. `induce`, `train` and `pin` each keep their own rows there."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Double,
    Float,
    Index,
    Integer,
    SmallInteger,
    String,
)

from rulestore.store.schema.base import ZSTD, declare

induction = declare(
    "induction",
    "induce",
    Column("fingerprint", String, nullable=False),
    Column("corpora", ARRAY(String)),
)
open_rules = declare(
    "open_rules",
    "several",
    Column("open_rule_id", Integer, nullable=False, info={"references": "open_rule_nodes"}),
    Column("source_lemma", String),
    Column("target_lemma", String),
    Column("lhs", String, nullable=False),
    Column("rhs", String, nullable=False),
    Column("pairs", Integer, nullable=False),
    Column("source_pairs", Integer, nullable=False),
    Column("precision", Double),
    Column("origin", String, nullable=False),
    Column("request", String, nullable=False, info=ZSTD),
    Column("stale", Boolean, nullable=False),
    Column("listed", Boolean, nullable=False),
    Column("example", Integer),
    # The rest is null but in the decoder's candidates. The lists have an item for each wording.
    Column("condition", String),
    Column("wordings", ARRAY(String)),
    Column("labels", ARRAY(BigInteger)),
    Column("uses", ARRAY(Float)),
    Column("target_uses", Float),
    Index("open_rules_by_lemma", "source_lemma"),
    key=["open_rule_id"],
    editable=True,
)
open_rule_nodes = declare(
    "open_rule_nodes",
    "several",
    # It declares no reference, since a user may delete a rule and leave its nodes.
    Column("open_rule_id", Integer, nullable=False),
    Column("side", String, nullable=False),
    Column("node", SmallInteger, nullable=False),
    Column("head", SmallInteger),
    Column("relation", String),
    Column("lemma", String),
    Column("pos", String),
    Column("features", String, nullable=False),
    Column("partner", SmallInteger),
    key=["open_rule_id", "side", "node"],
    editable=True,
)
