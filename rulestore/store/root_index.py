"""Makes the rows of `root_index` from postings and primitive rules, and takes them apart again."""

import polars as pl

_POSTINGS = ["source_pairs", "target_pairs"]
_PRIMITIVES = ["lhs", "rhs", "occurrences"]


def index_rows(postings: pl.DataFrame, primitives: pl.DataFrame) -> pl.DataFrame:
    """One for each lemma, in order. Both frames may name a lemma many times."""
    postings = postings.group_by("lemma").agg(pl.col(_POSTINGS).explode(empty_as_null=False).sort())
    primitives = (
        primitives.group_by(pl.col("source_lemma").alias("lemma"), "lhs", "rhs")
        .agg(pl.sum("occurrences"))
        .filter(pl.col("occurrences") > 0)
        .sort("lhs", "rhs")
        .group_by("lemma")
        .agg(_PRIMITIVES)
    )
    rows = postings.join(primitives, on="lemma", how="left")
    return rows.with_columns(pl.col(_PRIMITIVES).fill_null([])).sort("lemma")


def postings_in(rows: pl.DataFrame, without: list[int]) -> pl.DataFrame:
    kept = pl.col(_POSTINGS).list.filter(~pl.element().is_in(without))
    return rows.select("lemma", kept).filter(pl.any_horizontal(pl.col(_POSTINGS).list.len() > 0))


def primitives_in(rows: pl.DataFrame) -> pl.DataFrame:
    listed = rows.select(*_PRIMITIVES, source_lemma="lemma")
    return listed.explode(_PRIMITIVES, empty_as_null=False)
