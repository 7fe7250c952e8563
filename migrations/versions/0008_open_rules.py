"""The open rules that `induce` finds, and their nodes."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

ZSTD = {"compression": "zstd"}

OPEN_RULES = """
    CREATE VIEW open_rules AS
    SELECT open_rule_id, source_lemma, target_lemma, lhs, rhs, pairs, source_pairs,
           pairs / nullif(source_pairs, 0) AS precision, origin, request,
           (
               SELECT fingerprint <> (
                   SELECT md5(coalesce(string_agg(stamp, ' ' ORDER BY corpus_id), '')) FROM corpora
                   WHERE coalesce(list_contains(induction.corpora, name), true)
               ) FROM induction
           ) AS stale
    FROM open_rule_index
"""


def required(name: str, kind: Any = sa.Integer, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def upgrade() -> None:
    op.create_table(
        "induction", required("fingerprint", sa.String), sa.Column("corpora", sa.ARRAY(sa.String))
    )
    op.create_table(
        "open_rule_index",
        required("open_rule_id"),
        sa.Column("source_lemma", sa.String),
        sa.Column("target_lemma", sa.String),
        required("lhs", sa.String),
        required("rhs", sa.String),
        required("pairs"),
        required("source_pairs"),
        required("origin", sa.String),
        required("request", sa.String, info=ZSTD),
    )
    op.create_index("open_rules_by_lemma", "open_rule_index", ["source_lemma"])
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
    op.execute(OPEN_RULES)
