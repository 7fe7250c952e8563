"""The first iteration of both feature-matching methods, source to target, as views."""

from alembic import op

revision = "0003"
down_revision = "0002"

#: Like observations as one row. Bundles go by their text, which is the same in every corpus.
CELLS = """
    cells AS MATERIALIZED (
        SELECT sw.lemma AS source_lemma, tw.lemma AS target_lemma,
               sb.features AS s, tb.features AS t, sum(n) AS n
        FROM (
            SELECT s.word_id AS source_word, t.word_id AS target_word, count(*) AS n
            FROM target_nodes t
            JOIN source_nodes s ON s.packed_rule_id = t.packed_rule_id AND s.node = t.variable
            WHERE t.linked GROUP BY ALL
        )
        JOIN words sw ON sw.word_id = source_word JOIN bundles sb ON sb.bundle_id = sw.bundle_id
        JOIN words tw ON tw.word_id = target_word JOIN bundles tb ON tb.bundle_id = tw.bundle_id
        GROUP BY ALL
    ),
    parts AS MATERIALIZED (
        SELECT DISTINCT features, attribute, value
        FROM bundles JOIN bundle_features USING (bundle_id)
    )
"""

COVARIATION = f"""
    WITH {CELLS},
    listed AS (
        SELECT features, list((attribute, value) ORDER BY attribute) AS whole
        FROM parts GROUP BY features
        UNION ALL SELECT '', []
    ),
    rests AS MATERIALIZED (
        SELECT features, NULL AS attribute, whole AS rest FROM listed
        UNION ALL
        SELECT features, attribute, [part FOR part IN whole IF part[1] <> attribute]
        FROM listed JOIN parts USING (features)
    ),
    changes AS MATERIALIZED (
        SELECT x.features AS one, y.features AS other,
               coalesce(x.attribute, y.attribute) AS attribute
        FROM rests x JOIN rests y USING (rest)
        WHERE x.attribute IS NULL OR y.attribute IS NULL
           OR x.attribute = y.attribute AND x.features <> y.features
    ),
    counted AS (
        SELECT a.attribute AS source_feature, b.attribute AS target_feature,
               sum(x.n * y.n)::BIGINT AS pairs
        FROM cells x
        JOIN changes a ON a.one = x.s AND a.one < a.other
        JOIN cells y
          ON y.source_lemma = x.source_lemma AND y.target_lemma = x.target_lemma AND y.s = a.other
        JOIN changes b ON b.one = x.t AND b.other = y.t
        GROUP BY ALL
    )
    SELECT source_feature, coalesce(target_feature, 'NONE') AS target_feature, pairs,
           pairs / sum(pairs) OVER (PARTITION BY source_feature) AS score
    FROM counted
"""

PREDICTABILITY = f"""
    WITH {CELLS},
    bundle_pairs AS MATERIALIZED (SELECT s, t, sum(n) AS n FROM cells GROUP BY ALL),
    sources AS (SELECT DISTINCT attribute FROM parts WHERE features IN (SELECT s FROM cells)),
    targets AS (SELECT DISTINCT attribute FROM parts WHERE features IN (SELECT t FROM cells)),
    by_source_value AS (
        SELECT sources.attribute AS source_feature, value AS a, t, sum(n) AS n
        FROM bundle_pairs CROSS JOIN sources
        LEFT JOIN parts ON features = s AND parts.attribute = sources.attribute
        GROUP BY ALL
    ),
    joint AS MATERIALIZED (
        SELECT source_feature, targets.attribute AS target_feature, a, value AS b, sum(n) AS n
        FROM by_source_value CROSS JOIN targets
        LEFT JOIN parts ON features = t AND parts.attribute = targets.attribute
        GROUP BY ALL
    ),
    best AS (SELECT source_feature, target_feature, a, max(n) AS n FROM joint GROUP BY ALL),
    shares AS (SELECT source_feature, target_feature, b, sum(n) AS n FROM joint GROUP BY ALL)
    SELECT source_feature, target_feature, (predicted - commonest) / total AS score
    FROM (SELECT source_feature, target_feature, sum(n) AS predicted FROM best GROUP BY ALL)
    JOIN (
        SELECT source_feature, target_feature, max(n) AS commonest, sum(n) AS total
        FROM shares GROUP BY ALL
    ) USING (source_feature, target_feature)
"""


def upgrade() -> None:
    op.execute(f"CREATE VIEW feature_covariation AS {COVARIATION}")
    op.execute(f"CREATE VIEW feature_predictability AS {PREDICTABILITY}")
