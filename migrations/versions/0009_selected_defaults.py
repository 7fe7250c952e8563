"""The defaults of the selected grammar. An older grammar has none."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "selected_defaults",
        sa.Column("rank", sa.Integer, nullable=False),
        sa.Column("lemma", sa.String),
        sa.Column("pos", sa.String),
        sa.Column("features", sa.String, nullable=False),
    )
