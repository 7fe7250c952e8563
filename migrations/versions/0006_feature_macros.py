"""The one text of both feature-matching methods, as macros that the views and `features` call.

`cells` names a table of `feature_observations`, and `features` one shaped like `bundle_features`.
"""

from alembic import op

revision = "0006"
down_revision = "0005"

#: Like links as one row. `reverse` swaps the sides.
OBSERVATIONS = """
    CREATE MACRO feature_observations(reverse) AS TABLE
    SELECT s.lemma AS source_lemma, t.lemma AS target_lemma, s.pos,
           s.bundle_id AS source_bundle, t.bundle_id AS target_bundle, sum(n)::BIGINT AS n
    FROM (
        SELECT s.word_id AS one, t.word_id AS other, count(*) AS n
        FROM (FROM target_nodes WHERE linked) t
        JOIN source_nodes s ON s.packed_rule_id = t.packed_rule_id AND s.node = t.variable
        GROUP BY ALL
    )
    JOIN words s ON s.word_id = if(reverse, other, one)
    JOIN words t ON t.word_id = if(reverse, one, other)
    GROUP BY ALL
"""

#: For each source lemma, the pairs of links in which one source feature changes, by the target
#: feature that changes with it, or null. No pair is listed: two bundles differ in one feature
#: exactly when they have a *rest* in common, and the pairs between two cells are a product.
COVARIATION = """
    CREATE MACRO feature_changes(cells, features, sources_out, targets_out) AS TABLE
    WITH
    observed AS MATERIALIZED (FROM query_table(cells)),
    listed AS (
        SELECT is_source, bundle_id, list_sort(coalesce(list((attribute, value)) FILTER (
            NOT list_contains(if(is_source, sources_out, targets_out), attribute)
        ), [])) AS whole
        FROM (
            SELECT true AS is_source, source_bundle AS bundle_id FROM observed
            UNION SELECT false, target_bundle FROM observed
        )
        LEFT JOIN query_table(features) USING (bundle_id)
        GROUP BY is_source, bundle_id
    ),
    named AS MATERIALIZED (
        SELECT *, min(bundle_id) OVER (PARTITION BY is_source, whole) AS bundle FROM listed
    ),
    rests AS MATERIALIZED (
        SELECT is_source, bundle, part[1] AS attribute,
               [kept FOR kept IN whole IF kept IS DISTINCT FROM part] AS rest
        FROM (SELECT *, unnest(whole || [NULL]) AS part FROM named WHERE bundle = bundle_id)
    ),
    changes AS MATERIALIZED (
        SELECT is_source, x.bundle AS one, y.bundle AS other,
               coalesce(x.attribute, y.attribute) AS attribute
        FROM rests x JOIN rests y USING (is_source, rest)
        WHERE x.attribute IS NULL OR y.attribute IS NULL
           OR x.attribute = y.attribute AND x.bundle <> y.bundle
    ),
    merged AS MATERIALIZED (
        SELECT source_lemma, target_lemma, s.bundle AS s, t.bundle AS t, sum(n)::BIGINT AS n
        FROM observed
        JOIN named s ON s.is_source AND s.bundle_id = source_bundle
        JOIN named t ON NOT t.is_source AND t.bundle_id = target_bundle
        GROUP BY ALL
    )
    SELECT a.attribute AS source, b.attribute AS target, x.source_lemma AS lemma,
           sum(x.n * y.n)::BIGINT AS pairs
    FROM merged x
    JOIN changes a ON a.is_source AND a.one = x.s AND a.one < a.other
    JOIN merged y
      ON y.source_lemma = x.source_lemma AND y.target_lemma = x.target_lemma AND y.s = a.other
    JOIN changes b ON NOT b.is_source AND b.one = x.t AND b.other = y.t
    GROUP BY ALL
"""

#: The right answers gained by knowing the source feature's value. Being absent is a value too.
PREDICTABILITY = """
    CREATE MACRO feature_gains(cells, features) AS TABLE
    WITH
    bundle_pairs AS MATERIALIZED (
        SELECT source_bundle AS s, target_bundle AS t, sum(n) AS n
        FROM query_table(cells) GROUP BY ALL
    ),
    parts AS MATERIALIZED (FROM query_table(features)),
    sources AS (SELECT DISTINCT attribute AS source FROM parts JOIN bundle_pairs ON bundle_id = s),
    targets AS (SELECT DISTINCT attribute AS target FROM parts JOIN bundle_pairs ON bundle_id = t),
    by_source_value AS (
        SELECT source, value AS a, t, sum(n) AS n
        FROM bundle_pairs CROSS JOIN sources
        LEFT JOIN parts ON bundle_id = s AND attribute = source
        GROUP BY ALL
    ),
    joint AS MATERIALIZED (
        SELECT source, target, a, value AS b, sum(n) AS n
        FROM by_source_value CROSS JOIN targets
        LEFT JOIN parts ON bundle_id = t AND attribute = target
        GROUP BY ALL
    ),
    predicted AS (
        SELECT source, target, sum(n) AS hits
        FROM (SELECT source, target, a, max(n) AS n FROM joint GROUP BY ALL) GROUP BY ALL
    ),
    baseline AS (
        SELECT source, target, max(n) AS hits, sum(n) AS total
        FROM (SELECT source, target, b, sum(n) AS n FROM joint GROUP BY ALL) GROUP BY ALL
    )
    SELECT source, target, (predicted.hits - baseline.hits)::BIGINT AS count, total::BIGINT AS total
    FROM predicted JOIN baseline USING (source, target)
"""

VIEWS = """
    CREATE OR REPLACE VIEW feature_covariation AS
    WITH all_cells AS (FROM feature_observations(false))
    SELECT source AS source_feature, coalesce(target, 'NONE') AS target_feature, pairs,
           pairs / sum(pairs) OVER (PARTITION BY source) AS score
    FROM (
        SELECT source, target, sum(pairs)::BIGINT AS pairs
        FROM feature_changes('all_cells', 'bundle_features', [], []) GROUP BY ALL
    );

    CREATE OR REPLACE VIEW feature_predictability AS
    WITH all_cells AS (FROM feature_observations(false))
    SELECT source AS source_feature, target AS target_feature, count / total AS score
    FROM feature_gains('all_cells', 'bundle_features')
"""


def upgrade() -> None:
    for statement in (OBSERVATIONS, COVARIATION, PREDICTABILITY, VIEWS):
        op.execute(statement)
