"""The tables that `train` and `tune` fill. Those of the upkeep then follow each change."""

from sqlalchemy import ARRAY, BigInteger, Column, Double, Index, Integer, LargeBinary, String

from rulestore.store.schema.base import declare

training = declare(
    "training",
    "train",
    Column("fingerprint", String, nullable=False),
    Column("model_format", Integer, nullable=False),
    Column("stamp", String, nullable=False),
    Column("pairs", Integer, nullable=False),
    Column("sampled_pairs", Integer, nullable=False),
    Column("corpora", ARRAY(String)),
)
model_parts = declare(
    "model_parts",
    "train",
    Column("name", String, nullable=False),
    Column("data", LargeBinary, nullable=False),
    key=["name"],
)
followed_corpora = declare(
    "followed_corpora", "upkeep", Column("names", ARRAY(String), nullable=False)
)
sentence_keys = declare(
    "sentence_keys",
    "upkeep",
    Column("key", BigInteger, nullable=False),
    Column("packed_rule_id", Integer, nullable=False),
    Index("sentences_by_key", "key"),
)
rule_frames = declare(
    "rule_frames",
    "upkeep",
    Column("frame", BigInteger, nullable=False),
    Column("occurrences", LargeBinary, nullable=False),
    Index("rule_frames_by_frame", "frame"),
)
feature_weights = declare(
    "feature_weights",
    "tune",
    Column("feature", String, nullable=False),
    Column("weight", Double, nullable=False),
    key=["feature"],
)
