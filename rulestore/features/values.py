"""Which values of two matched features go together, and the sentences that show it."""

from __future__ import annotations

import polars as pl

from rulestore.features.observations import Observations
from rulestore.store import sentences


def value_table(cells: pl.DataFrame) -> pl.DataFrame:
    """Each two values, their `count`, its `share` of the source value, and whether it is `best`."""
    return (
        cells.group_by("source_value", "target_value")
        .agg(count=pl.sum("n"), lemmas=pl.n_unique("source_lemma").cast(pl.Int64))
        .sort(
            "source_value",
            "count",
            "target_value",
            descending=[False, True, False],
            nulls_last=True,
        )
        .with_columns(
            share=pl.col("count") / pl.sum("count").over("source_value"),
            best=pl.col("source_value").is_first_distinct(),
        )
    )


def carried_values(table: pl.DataFrame) -> dict[str, str]:
    """The target value that each source value most often comes with, where both are present."""
    return dict(table.filter("best").select("source_value", "target_value").drop_nulls().rows())


def evidence(
    observations: Observations, source: str, target: str, limit: int | None
) -> pl.DataFrame:
    """Links whose source node has the feature: those with the usual target value, then the rest.

    Each kind takes its lemmas in turn, commonest first, so a short list is not all one word.
    """
    store, scope = observations.store, observations.scope
    cells = observations.with_values(source, target)
    usual = carried_values(value_table(cells))
    expected = pl.col("source_value").replace_strict(usual, default=None, return_dtype=pl.String)
    kinds = (
        cells.select("source_bundle", "target_bundle", "source_value", "target_value")
        .unique()
        .drop_nulls("source_value")
        .with_columns(supports=(pl.col("target_value") == expected).fill_null(False))
    )
    with store.lending(kinds=kinds):
        links = store.frame(
            f"""
            SELECT supports, packed_rule_id, source_lemma, source_value, target_lemma, target_value
            FROM (
                SELECT supports, packed_rule_id, node, s.lemma AS source_lemma, source_value,
                       t.lemma AS target_lemma, target_value,
                       row_number() OVER (
                           PARTITION BY supports, s.lemma ORDER BY packed_rule_id, node
                       ) AS turn,
                       count(*) OVER (PARTITION BY supports, s.lemma) AS links
                FROM ({scope.links(store)})
                JOIN words s ON s.word_id = source_word
                JOIN words t ON t.word_id = target_word
                JOIN kinds ON source_bundle = s.bundle_id AND target_bundle = t.bundle_id
                WHERE $pos IS NULL OR s.pos = $pos
                QUALIFY $limit IS NULL OR turn <= $limit
            )
            QUALIFY $limit IS NULL OR row_number() OVER (
                PARTITION BY supports ORDER BY turn, links DESC, packed_rule_id, node
            ) <= $limit
            ORDER BY supports DESC, turn, links DESC, packed_rule_id, node
            """,
            {"pos": scope.pos, "limit": limit},
        )
    here, there = ("target", "source") if scope.reverse else ("source", "target")
    texts = sentences(store, links["packed_rule_id"].to_numpy()).select(
        "packed_rule_id", source_text=f"{here}_text", target_text=f"{there}_text"
    )
    return links.join(texts, on="packed_rule_id", maintain_order="left")
