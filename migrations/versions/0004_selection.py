"""The baseline dictionary, the candidate rules with their verdicts, and the selected rules."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

ZSTD = {"compression": "zstd"}


def counts() -> list[sa.Column[int]]:
    names = "source_pairs", "target_pairs", "both_pairs"
    return [sa.Column(name, sa.Integer, nullable=False) for name in names]


def upgrade() -> None:
    op.create_table(
        "selection",
        sa.Column("fingerprint", sa.String, nullable=False),
        sa.Column("single_relations", sa.ARRAY(sa.String), nullable=False),
        sa.Column("rules_stamp", sa.String),
        sa.Column("settings", sa.String),
        sa.Column("pairs", sa.Integer),
        sa.Column("baseline_error", sa.BigInteger),
        sa.Column("error", sa.BigInteger),
    )
    op.create_table(
        "baseline_dictionary",
        sa.Column("source_lemma", sa.String, nullable=False),
        sa.Column("source_pos", sa.String),
        sa.Column("target_lemma", sa.String, nullable=False),
        sa.Column("target_pos", sa.String),
        *counts(),
        sa.Column("ratio", sa.Double, nullable=False),
        sa.Column("preference", sa.Integer, nullable=False),
    )
    op.create_table(
        "rule_candidates",
        sa.Column("rank", sa.Integer, nullable=False),
        sa.Column("source", sa.String, nullable=False, info=ZSTD),
        sa.Column("target", sa.String, nullable=False, info=ZSTD),
        sa.Column("shape", sa.String, nullable=False),
        *counts(),
        sa.Column("ratio", sa.Double, nullable=False),
        sa.Column("specificity", sa.Integer, nullable=False),
        sa.Column("verdict", sa.String, nullable=False),
        sa.Column("error_removed", sa.Integer, nullable=False),
    )
    op.create_table(
        "selected_rules",
        sa.Column("rank", sa.Integer, nullable=False),
        sa.Column("source", sa.String, nullable=False),
        sa.Column("target", sa.String, nullable=False),
        sa.Column("ratio", sa.Double),
        sa.Column("specificity", sa.Integer, nullable=False),
        sa.Column("error_removed", sa.Integer),
    )
