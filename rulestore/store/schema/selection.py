"""The tables that `select` fills."""

from sqlalchemy import ARRAY, BigInteger, Column, Double, Integer, String

from rulestore.store.schema.base import ZSTD, declare


def _counts() -> list[Column[int]]:
    names = "source_pairs", "target_pairs", "both_pairs"
    return [Column(name, Integer, nullable=False) for name in names]


selection = declare(
    "selection",
    "select",
    Column("fingerprint", String, nullable=False),
    Column("single_relations", ARRAY(String), nullable=False),
    Column("rules_stamp", String),
    Column("settings", String),
    Column("pairs", Integer),
    Column("baseline_error", BigInteger),
    Column("error", BigInteger),
    Column("corpora", ARRAY(String)),
)
baseline_dictionary = declare(
    "baseline_dictionary",
    "select",
    Column("source_lemma", String, nullable=False),
    Column("source_pos", String),
    Column("target_lemma", String, nullable=False),
    Column("target_pos", String),
    *_counts(),
    Column("ratio", Double, nullable=False),
    Column("preference", Integer, nullable=False),
    key=["source_lemma", "preference"],
)
rule_candidates = declare(
    "rule_candidates",
    "select",
    Column("rank", Integer, nullable=False),
    Column("source", String, nullable=False, info=ZSTD),
    Column("target", String, nullable=False, info=ZSTD),
    Column("shape", String, nullable=False),
    *_counts(),
    Column("ratio", Double, nullable=False),
    Column("specificity", Integer, nullable=False),
    Column("verdict", String, nullable=False),
    Column("error_removed", Integer, nullable=False),
    key=["rank"],
)
selected_rules = declare(
    "selected_rules",
    "select",
    Column("rank", Integer, nullable=False),
    Column("source", String, nullable=False),
    Column("target", String, nullable=False),
    Column("ratio", Double),
    Column("specificity", Integer, nullable=False),
    Column("error_removed", Integer),
    key=["rank"],
    editable=True,
)
selected_defaults = declare(
    "selected_defaults",
    "select",
    Column("rank", Integer, nullable=False),
    Column("lemma", String),
    Column("pos", String),
    Column("features", String, nullable=False),
    key=["rank"],
)
