"""Which values of two matched features go together, and the sentences that show it."""

import polars as pl

from rulestore.features.observations import Observations
from rulestore.store import sentences
from rulestore.structures import MAX_NODES

#: Up to this limit, DuckDB is asked for only the first links of each kind.
_FEW = 1_000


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
        cells.drop_nulls("source_value")
        .with_columns(supports=(pl.col("target_value") == expected).fill_null(False))
        .with_columns(links=pl.sum("n").over("supports", "source_lemma"))
    )
    if limit is not None:
        kinds = kinds.filter(
            pl.col("links").rank("dense", descending=True).over("supports") <= limit
        )
    here, there = ("target", "source") if scope.reverse else ("source", "target")
    places = f"min(place, {limit})" if limit and limit <= _FEW else "list(place)"
    with store.lending(kinds=kinds):
        links = store.frame(
            f"""
            WITH word_pairs AS (
                SELECT kinds.*, s.word_id AS source_word, t.word_id AS target_word
                FROM kinds
                JOIN words s ON s.lemma = source_lemma AND s.bundle_id = source_bundle
                            AND s.pos IS NOT DISTINCT FROM kinds.pos
                JOIN words t ON t.lemma = target_lemma AND t.bundle_id = target_bundle
            )
            SELECT supports, links, source_lemma, source_value, target_lemma, target_value,
                   unnest({places}) AS place
            FROM (
                SELECT s.word_id AS {here}_word, t.word_id AS {there}_word,
                       s.packed_rule_id::BIGINT * {MAX_NODES} + s.node AS place
                FROM (FROM target_nodes WHERE linked) t
                JOIN source_nodes s ON s.packed_rule_id = t.packed_rule_id AND s.node = t.variable
            )
            JOIN word_pairs USING (source_word, target_word)
            GROUP BY supports, links, source_lemma, source_value, target_lemma, target_value
            """
        )
    turn = pl.col("place").rank("ordinal").over("supports", "source_lemma")
    links = links.sort(~pl.col("supports"), turn, -pl.col("links"), "place")
    if limit is not None:
        links = links.filter(pl.int_range(pl.len()).over("supports") < limit)
    links = links.select(
        "supports",
        (pl.col("place") // MAX_NODES).cast(pl.Int32).alias("packed_rule_id"),
        *(f"{side}_{part}" for side in ("source", "target") for part in ("lemma", "value")),
    )
    texts = sentences(store, links["packed_rule_id"].to_numpy()).select(
        "packed_rule_id", source_text=f"{here}_text", target_text=f"{there}_text"
    )
    return links.join(texts, on="packed_rule_id", maintain_order="left")
