"""The tables that `train` and `tune` fill."""

from __future__ import annotations

from sqlalchemy import BigInteger, Column, Double, Index, Integer, LargeBinary, String, Table

from rulestore.store.schema.base import metadata

training = Table(
    "training",
    metadata,
    Column("fingerprint", String, nullable=False),
    Column("model_format", Integer, nullable=False),
    Column("stamp", String, nullable=False),
    Column("pairs", Integer, nullable=False),
    Column("sampled_pairs", Integer, nullable=False),
)
model_parts = Table(
    "model_parts",
    metadata,
    Column("name", String, nullable=False),
    Column("data", LargeBinary, nullable=False),
    info={"key": ["name"]},
)
rule_frames = Table(
    "rule_frames",
    metadata,
    Column("frame", BigInteger, nullable=False),
    Column("occurrences", LargeBinary, nullable=False),
    Index("rule_frames_by_frame", "frame"),
)
feature_weights = Table(
    "feature_weights",
    metadata,
    Column("feature", String, nullable=False),
    Column("weight", Double, nullable=False),
    info={"key": ["feature"]},
)
