"""Open rules and their nodes, and what lets the decoder follow changes to the corpora."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

ZSTD = {"compression": "zstd"}


def required(name: str, kind: Any = sa.Integer, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def upgrade() -> None:
    op.create_table(
        "induction", required("fingerprint", sa.String), sa.Column("corpora", sa.ARRAY(sa.String))
    )
    op.create_table(
        "open_rules",
        required("open_rule_id"),
        sa.Column("source_lemma", sa.String),
        sa.Column("target_lemma", sa.String),
        required("lhs", sa.String),
        required("rhs", sa.String),
        required("pairs"),
        required("source_pairs"),
        sa.Column("precision", sa.Double),
        required("origin", sa.String),
        required("request", sa.String, info=ZSTD),
        required("stale", sa.Boolean),
        required("listed", sa.Boolean),
        sa.Column("example", sa.Integer),
        sa.Column("condition", sa.String),
        sa.Column("wordings", sa.ARRAY(sa.String)),
        sa.Column("labels", sa.ARRAY(sa.BigInteger)),
        sa.Column("uses", sa.ARRAY(sa.Float)),
        sa.Column("target_uses", sa.Float),
    )
    op.create_index("open_rules_by_lemma", "open_rules", ["source_lemma"])
    op.create_table(
        "open_rule_nodes",
        required("open_rule_id"),
        required("side", sa.String),
        required("node", sa.SmallInteger),
        sa.Column("head", sa.SmallInteger),
        sa.Column("relation", sa.String),
        sa.Column("lemma", sa.String),
        sa.Column("pos", sa.String),
        required("features", sa.String),
        sa.Column("partner", sa.SmallInteger),
    )
    op.create_table("followed_corpora", required("names", sa.ARRAY(sa.String)))
    op.create_table("sentence_keys", required("key", sa.BigInteger), required("packed_rule_id"))
    op.create_index("sentences_by_key", "sentence_keys", ["key"])
