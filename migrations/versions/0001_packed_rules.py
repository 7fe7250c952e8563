"""Packed rules in normalized tables, and the views that show them as text."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from duckdb_sqlalchemy.datatypes import VarInt

revision = "0001"
down_revision = None

ZSTD = {"compression": "zstd"}

VIEWS = {
    "packed_rules": """
        SELECT packed_rule_id, corpora.name AS corpus, source_id, target_id,
               source_text, target_text, rule_count, source_fragment, target_fragment, edited
        FROM pairs JOIN corpora USING (corpus_id)
    """,
    "nodes": """
        SELECT packed_rule_id, side, node, 'A' || variable AS variable, head, relation,
               lemma, pos, features, form, arguments
        FROM (
            SELECT packed_rule_id, 'source' AS side, node, node AS variable, head,
                   relation_id, word_id
            FROM source_nodes
            UNION ALL
            SELECT packed_rule_id, 'target', node, variable, head, relation_id, word_id
            FROM target_nodes
        )
        JOIN relations USING (relation_id) JOIN words USING (word_id) JOIN bundles USING (bundle_id)
    """,
    "links": """
        SELECT t.packed_rule_id, s.node AS source_node, t.node AS target_node,
               sw.lemma AS source_lemma, tw.lemma AS target_lemma,
               sw.pos AS source_pos, tw.pos AS target_pos
        FROM target_nodes t
        JOIN source_nodes s ON s.packed_rule_id = t.packed_rule_id AND s.node = t.variable
        JOIN words sw ON sw.word_id = s.word_id
        JOIN words tw ON tw.word_id = t.word_id
        WHERE t.linked
    """,
    "context_variables": """
        SELECT packed_rule_id, variable,
               max(lemma) FILTER (side = 'source') AS source_lemma,
               max(lemma) FILTER (side = 'target') AS target_lemma,
               max(node) FILTER (side = 'source') AS source_node,
               max(node) FILTER (side = 'target') AS target_node
        FROM nodes GROUP BY packed_rule_id, variable
    """,
    "dep_relations": """
        SELECT packed_rule_id, 'source' AS side, 'A' || head AS parent, 'A' || node AS dependent,
               NOT optional AS obligatory
        FROM source_nodes WHERE head IS NOT NULL
        UNION ALL
        SELECT d.packed_rule_id, 'target', 'A' || p.variable, 'A' || d.variable, NOT d.optional
        FROM target_nodes d
        JOIN target_nodes p ON p.packed_rule_id = d.packed_rule_id AND p.node = d.head
    """,
    "constraints": """
        SELECT packed_rule_id, side, variable, node, 'pred' AS kind, 'PRED' AS attribute,
               lemma AS value, false AS reentrant, arguments
        FROM nodes
        UNION ALL
        SELECT p.packed_rule_id, p.side, p.variable, p.node, 'edge', e.relation,
               e.dependent::VARCHAR, e.reentrant, NULL
        FROM (
            SELECT packed_rule_id, side, head, node AS dependent, relation, false AS reentrant
            FROM nodes
            UNION ALL
            SELECT packed_rule_id, side, head, dependent, relation, true FROM extra_edges
        ) e
        JOIN nodes p ON p.packed_rule_id = e.packed_rule_id AND p.side = e.side AND p.node = e.head
        UNION ALL
        SELECT packed_rule_id, side, 'A' || variable, node, 'feature', attribute, value, false, NULL
        FROM (
            SELECT packed_rule_id, 'source' AS side, node, node AS variable, word_id
            FROM source_nodes
            UNION ALL
            SELECT packed_rule_id, 'target', node, variable, word_id FROM target_nodes
        )
        JOIN words USING (word_id) JOIN bundle_features USING (bundle_id)
    """,
    "rule_roots": """
        SELECT r.packed_rule_id, sw.lemma AS source_lemma, tw.lemma AS target_lemma, r.rule_count,
               r.source_node, r.target_node,
               'A' || s.node AS source_variable, 'A' || t.variable AS target_variable
        FROM roots r
        JOIN source_nodes s ON s.packed_rule_id = r.packed_rule_id AND s.node = r.source_node
        JOIN target_nodes t ON t.packed_rule_id = r.packed_rule_id AND t.node = r.target_node
        JOIN words sw ON sw.word_id = s.word_id
        JOIN words tw ON tw.word_id = t.word_id
    """,
    "primitive_rules": """
        SELECT source_lemma, lhs, rhs, sum(occurrences)::BIGINT AS occurrences
        FROM (
            SELECT lemma AS source_lemma, unnest(lhs) AS lhs, unnest(rhs) AS rhs,
                   unnest(occurrences) AS occurrences
            FROM root_index
        )
        GROUP BY source_lemma, lhs, rhs
    """,
}


def required(name: str, kind: Any = sa.Integer, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def node_columns() -> list[sa.Column[Any]]:
    return [
        required("packed_rule_id"),
        required("node", sa.SmallInteger),
        sa.Column("head", sa.SmallInteger),
        required("relation_id"),
        required("word_id"),
        required("space_after", sa.Boolean),
        required("optional", sa.Boolean),
    ]


def upgrade() -> None:
    op.create_table(
        "corpora",
        required("corpus_id"),
        required("name", sa.String),
        required("roots", sa.String),
        required("obligatory", sa.ARRAY(sa.String)),
        required("stamp", sa.String),
    )
    op.create_table(
        "pairs",
        required("packed_rule_id"),
        required("corpus_id"),
        sa.Column("source_id", sa.String),
        sa.Column("target_id", sa.String),
        sa.Column("source_text", sa.String, info=ZSTD),
        sa.Column("target_text", sa.String, info=ZSTD),
        required("source_fragment", sa.Boolean),
        required("target_fragment", sa.Boolean),
        required("edited", sa.Boolean),
        required("rule_count", VarInt),
    )
    op.create_table(
        "relations", required("relation_id"), required("corpus_id"), required("relation", sa.String)
    )
    op.create_table(
        "bundles", required("bundle_id"), required("corpus_id"), required("features", sa.String)
    )
    op.create_table(
        "bundle_features",
        required("bundle_id"),
        required("attribute", sa.String),
        required("value", sa.String),
    )
    op.create_table(
        "words",
        required("word_id"),
        required("corpus_id"),
        required("lemma", sa.String),
        sa.Column("pos", sa.String),
        required("bundle_id"),
        sa.Column("form", sa.String),
        sa.Column("token", sa.String),
        required("token_size", sa.SmallInteger),
        sa.Column("arguments", sa.String),
    )
    op.create_table("source_nodes", *node_columns())
    op.create_table(
        "target_nodes",
        *node_columns(),
        required("variable", sa.SmallInteger),
        required("linked", sa.Boolean),
    )
    op.create_table(
        "extra_edges",
        required("packed_rule_id"),
        required("side", sa.String),
        required("head", sa.SmallInteger),
        required("dependent", sa.SmallInteger),
        required("relation", sa.String),
    )
    op.create_table(
        "roots",
        required("packed_rule_id"),
        required("source_node", sa.SmallInteger),
        required("target_node", sa.SmallInteger),
        required("rule_count", VarInt),
    )
    op.create_table(
        "root_index",
        required("lemma", sa.String),
        required("corpus_id"),
        required("source_pairs", sa.ARRAY(sa.Integer)),
        required("target_pairs", sa.ARRAY(sa.Integer)),
        required("lhs", sa.ARRAY(sa.String)),
        required("rhs", sa.ARRAY(sa.String)),
        required("occurrences", sa.ARRAY(sa.BigInteger)),
    )
    op.create_index("root_index_by_lemma", "root_index", ["lemma"])
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
