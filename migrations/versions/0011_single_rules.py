"""Most rule roots are a link with one rule. Such a root becomes a flag of its target node."""

import sqlalchemy as sa
from alembic import op
from duckdb_sqlalchemy.datatypes import VarInt

revision = "0011"
down_revision = "0010"

OLD_ROWS = """
    CREATE TEMP TABLE flagged_nodes AS
    SELECT t.*, r.packed_rule_id IS NOT NULL AS single_rule
    FROM target_nodes t LEFT JOIN (FROM roots WHERE rule_count = 1) r
      ON r.packed_rule_id = t.packed_rule_id AND r.source_node = t.variable
     AND r.target_node = t.node AND t.linked;

    CREATE TEMP TABLE other_roots AS
    FROM roots r ANTI JOIN (FROM flagged_nodes WHERE single_rule) t
      ON r.packed_rule_id = t.packed_rule_id AND r.source_node = t.variable
     AND r.target_node = t.node
"""

NEW_ROWS = """
    INSERT INTO target_nodes BY NAME FROM flagged_nodes ORDER BY packed_rule_id, node;
    INSERT INTO roots BY NAME FROM other_roots ORDER BY packed_rule_id, source_node, target_node;
    DROP TABLE flagged_nodes;
    DROP TABLE other_roots
"""

RULE_ROOTS = """
    CREATE OR REPLACE VIEW rule_roots AS
    SELECT r.packed_rule_id, sw.lemma AS source_lemma, tw.lemma AS target_lemma, r.rule_count,
           r.source_node, r.target_node,
           'A' || s.node AS source_variable, 'A' || r.variable AS target_variable
    FROM (
        SELECT packed_rule_id, source_node, target_node, rule_count, variable, word_id
        FROM roots JOIN target_nodes USING (packed_rule_id) WHERE node = target_node
        UNION ALL
        SELECT packed_rule_id, variable, node, 1::BIGNUM, variable, word_id
        FROM target_nodes WHERE single_rule
    ) r
    JOIN source_nodes s ON s.packed_rule_id = r.packed_rule_id AND s.node = r.source_node
    JOIN words sw ON sw.word_id = s.word_id
    JOIN words tw ON tw.word_id = r.word_id
"""


def upgrade() -> None:
    op.execute(OLD_ROWS)
    op.drop_table("target_nodes")
    op.drop_table("roots")
    op.create_table(
        "target_nodes",
        sa.Column("packed_rule_id", sa.Integer, nullable=False),
        sa.Column("node", sa.SmallInteger, nullable=False),
        sa.Column("head", sa.SmallInteger),
        sa.Column("relation_id", sa.Integer, nullable=False),
        sa.Column("word_id", sa.Integer, nullable=False),
        sa.Column("space_after", sa.Boolean, nullable=False),
        sa.Column("optional", sa.Boolean, nullable=False),
        sa.Column("variable", sa.SmallInteger, nullable=False),
        sa.Column("linked", sa.Boolean, nullable=False),
        sa.Column("confidence", sa.SmallInteger),
        sa.Column("single_rule", sa.Boolean, nullable=False),
    )
    op.create_table(
        "roots",
        sa.Column("packed_rule_id", sa.Integer, nullable=False),
        sa.Column("source_node", sa.SmallInteger, nullable=False),
        sa.Column("target_node", sa.SmallInteger, nullable=False),
        sa.Column("rule_count", VarInt, nullable=False),
    )
    op.execute(NEW_ROWS)
    op.execute("DELETE FROM checksums WHERE table_name IN ('target_nodes', 'roots')")
    op.execute(RULE_ROOTS)
