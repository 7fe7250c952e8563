"""Languages, the provenance of links, and annotations of words. Old rows have none of them."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

FSST = {"compression": "fsst"}
NEW_COLUMNS: dict[str, dict[str, Any]] = {
    "corpora": dict.fromkeys(["source_language", "target_language"], sa.String()),
    "target_nodes": {"confidence": sa.SmallInteger()},
    "training": {"corpora": sa.ARRAY(sa.String)},
    "selection": {"corpora": sa.ARRAY(sa.String)},
}

NODES = """
    CREATE OR REPLACE VIEW nodes AS
    SELECT packed_rule_id, side, node, 'A' || variable AS variable, head, relation,
           lemma, pos, features, form, arguments, xpos, gloss, translit, ltranslit
    FROM (
        SELECT packed_rule_id, 'source' AS side, node, node AS variable, head,
               relation_id, word_id
        FROM source_nodes
        UNION ALL
        SELECT packed_rule_id, 'target', node, variable, head, relation_id, word_id
        FROM target_nodes
    )
    JOIN relations USING (relation_id) JOIN words USING (word_id) JOIN bundles USING (bundle_id)
"""

LINKED_NODES = """
    CREATE VIEW linked_nodes AS
    WITH described AS (
        SELECT word_id, corpus_id, lemma, form, pos,
               coalesce(features, MAP {}::MAP(VARCHAR, VARCHAR)) AS features
        FROM words LEFT JOIN (
            SELECT bundle_id, map_from_entries(list_sort(list((attribute, value)))) AS features
            FROM bundle_features GROUP BY bundle_id
        ) USING (bundle_id)
    )
    SELECT t.packed_rule_id, corpora.name AS corpus, t.confidence / 1000 AS confidence,
           CASE WHEN c.added THEN 'corrected' WHEN t.confidence IS NULL THEN 'given'
                ELSE 'found' END AS origin,
           s.node AS source_node, sw.lemma AS source_lemma, sw.form AS source_form,
           sw.pos AS source_pos, sr.relation AS source_relation, s.head AS source_head,
           sw.features AS source_features,
           t.node AS target_node, tw.lemma AS target_lemma, tw.form AS target_form,
           tw.pos AS target_pos, tr.relation AS target_relation, t.head AS target_head,
           tw.features AS target_features
    FROM target_nodes t
    JOIN source_nodes s ON s.packed_rule_id = t.packed_rule_id AND s.node = t.variable
    JOIN described sw ON sw.word_id = s.word_id
    JOIN described tw ON tw.word_id = t.word_id
    JOIN relations sr ON sr.relation_id = s.relation_id
    JOIN relations tr ON tr.relation_id = t.relation_id
    JOIN corpora ON corpora.corpus_id = sw.corpus_id
    LEFT JOIN corrections c
      ON c.packed_rule_id = t.packed_rule_id AND c.source_node = s.node AND c.target_node = t.node
    WHERE t.linked
"""


def rebuild_words() -> None:
    """A column's compression can be named only when its table is made."""
    op.execute("CREATE TEMP TABLE old_words AS FROM words")
    op.drop_table("words")
    op.create_table(
        "words",
        sa.Column("word_id", sa.Integer, nullable=False),
        sa.Column("corpus_id", sa.Integer, nullable=False),
        sa.Column("lemma", sa.String, nullable=False, info=FSST),
        sa.Column("pos", sa.String),
        sa.Column("bundle_id", sa.Integer, nullable=False),
        sa.Column("form", sa.String, info=FSST),
        sa.Column("token", sa.String),
        sa.Column("token_size", sa.SmallInteger, nullable=False),
        sa.Column("arguments", sa.String),
        *(sa.Column(name, sa.String) for name in ("xpos", "gloss", "translit", "ltranslit")),
    )
    op.execute("INSERT INTO words BY NAME FROM old_words ORDER BY word_id")
    op.execute("DROP TABLE old_words")
    op.execute("DELETE FROM checksums WHERE table_name = 'words'")


def upgrade() -> None:
    rebuild_words()
    for table, columns in NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
        op.execute(f"DELETE FROM checksums WHERE table_name = '{table}'")
    op.create_table(
        "corrections",
        sa.Column("packed_rule_id", sa.Integer, nullable=False),
        sa.Column("source_node", sa.SmallInteger, nullable=False),
        sa.Column("target_node", sa.SmallInteger, nullable=False),
        sa.Column("added", sa.Boolean, nullable=False),
    )
    op.execute(NODES)
    op.execute(LINKED_NODES)
