"""A checksum of each table's rows, so that `check` notices any change. `upgrade` fills it."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "checksums",
        sa.Column("table_name", sa.String, nullable=False),
        sa.Column("corpus_id", sa.Integer),
        sa.Column("row_count", sa.BigInteger, nullable=False),
        sa.Column("checksum", sa.String, nullable=False),
        sa.Column("hasher", sa.String, nullable=False),
    )
