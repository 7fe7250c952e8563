"""The models of the decoder and the generator, the index of rule frames, and the weights."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "training",
        sa.Column("fingerprint", sa.String, nullable=False),
        sa.Column("model_format", sa.Integer, nullable=False),
        sa.Column("stamp", sa.String, nullable=False),
        sa.Column("pairs", sa.Integer, nullable=False),
        sa.Column("sampled_pairs", sa.Integer, nullable=False),
    )
    op.create_table(
        "model_parts",
        sa.Column("name", sa.String, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "rule_frames",
        sa.Column("frame", sa.BigInteger, nullable=False),
        sa.Column("occurrences", sa.LargeBinary, nullable=False),
    )
    op.create_index("rule_frames_by_frame", "rule_frames", ["frame"])
    op.create_table(
        "feature_weights",
        sa.Column("feature", sa.String, nullable=False),
        sa.Column("weight", sa.Double, nullable=False),
    )
