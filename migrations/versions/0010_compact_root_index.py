"""The root index as compressed text, found by its order. `store/root_index.py` has the layout."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

FSST, ZSTD = {"compression": "fsst"}, {"compression": "zstd"}


def gaps(ids: str) -> str:
    return f"""coalesce(array_to_string(
        [step[1] - step[2] for step in list_zip({ids}, [0] || {ids}, true)], ' '
    ), '')"""


OLD_ROWS = f"""
    CREATE TEMP TABLE old_index AS
    SELECT lemma, corpus_id, {gaps("source_pairs")}, {gaps("target_pairs")},
           replace(coalesce(array_to_string([
               concat_ws(
                   chr(9), if(rule[1] ^@ '"', rule[1], rule[1][len(lemma) + 1:]), rule[2],
                   nullif(rule[3], 1)
               )
               for rule in list_zip(lhs, rhs, occurrences)
           ], chr(10)), ''), ' $X', chr(13))
    FROM root_index ORDER BY corpus_id, lemma
"""

PRIMITIVE_RULES = """
    CREATE OR REPLACE VIEW primitive_rules AS
    SELECT source_lemma, if(fields[1] ^@ '"', '', source_lemma) || fields[1] AS lhs,
           fields[2] AS rhs, sum(coalesce(fields[3]::BIGINT, 1))::BIGINT AS occurrences
    FROM (
        SELECT lemma AS source_lemma, string_split(
            unnest(string_split(replace(primitives, chr(13), ' $X'), chr(10))), chr(9)
        ) AS fields
        FROM root_index
    )
    WHERE len(fields) > 1 GROUP BY ALL
"""


def upgrade() -> None:
    op.execute(OLD_ROWS)
    op.drop_table("root_index")
    op.create_table(
        "root_index",
        sa.Column("lemma", sa.String, nullable=False, info=FSST),
        sa.Column("corpus_id", sa.Integer, nullable=False),
        sa.Column("source_pairs", sa.String, nullable=False, info=ZSTD),
        sa.Column("target_pairs", sa.String, nullable=False, info=ZSTD),
        sa.Column("primitives", sa.String, nullable=False, info=ZSTD),
    )
    op.execute("INSERT INTO root_index FROM old_index")
    op.execute("DROP TABLE old_index")
    op.execute("DELETE FROM checksums WHERE table_name = 'root_index'")
    op.execute(PRIMITIVE_RULES)
