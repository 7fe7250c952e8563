"""The rows of `root_index`: made from postings and primitive rules, and taken apart again.

A row holds its lists as text, since DuckDB compresses text far better than lists. The ids of pairs
are written as the gaps between them. `primitives` has a line for each rule: `lhs`, `rhs`, and the
number of occurrences unless that is 1, with tabs between. A bare root lemma is left out of `lhs`,
and a carriage return stands for ` $X`. The rule notation escapes all three of those characters.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from rulestore.structures import IntArray

_POSTINGS = ["source_pairs", "target_pairs"]
_VARIABLE, _SHORT_VARIABLE = " $X", "\r"


def index_rows(postings: pl.DataFrame, primitives: pl.DataFrame) -> pl.DataFrame:
    """One for each lemma, in order. Both frames may name a lemma many times."""
    rows = postings.group_by("lemma").agg(pl.col(_POSTINGS).explode(empty_as_null=False))
    rows = rows.with_columns(_as_gaps(rows[name]) for name in _POSTINGS)
    lhs, occurrences = pl.col("lhs"), pl.col("occurrences")
    line = pl.concat_str(
        pl.when(lhs.str.starts_with('"'))
        .then(lhs)
        .otherwise(lhs.str.strip_prefix(pl.col("lemma"))),
        "rhs",
        pl.when(occurrences > 1).then(occurrences),
        separator="\t",
        ignore_nulls=True,
    )
    lines = (
        primitives.group_by(pl.col("source_lemma").alias("lemma"), "lhs", "rhs")
        .agg(occurrences.sum())
        .filter(occurrences > 0)
        .sort("lhs", "rhs")
        .select("lemma", primitives=line)
        .group_by("lemma")
        .agg("primitives")
    )
    text = pl.col("primitives").list.join("\n").fill_null("")
    shortened = text.str.replace_all(_VARIABLE, _SHORT_VARIABLE, literal=True)
    return rows.join(lines, on="lemma", how="left").with_columns(shortened).sort("lemma")


def _as_gaps(ids: pl.Series) -> pl.Series:
    sizes = ids.list.len().to_numpy().astype(np.int64)
    # One sort of all the lists is many times quicker than one of each.
    owners = np.repeat(np.arange(len(ids)) << 32, sizes)
    flat = np.sort(owners + ids.explode(empty_as_null=False).to_numpy(), kind="stable") - owners
    bounds = np.append(0, np.cumsum(sizes))
    firsts = bounds[:-1][sizes > 0]
    gaps = np.diff(flat, prepend=0)
    gaps[firsts] = flat[firsts]
    listed = pa.LargeListArray.from_arrays(bounds, pl.Series(gaps).cast(pl.String).to_arrow())
    return pl.Series(ids.name, listed).list.join(" ")


def read_ids(gaps: str) -> IntArray:
    return np.cumsum(np.fromstring(gaps, np.int64, sep=" "))


def read_primitives(lemma: str, text: str) -> list[tuple[str, str, int]]:
    """`lhs`, `rhs` and occurrences. For one row this is quicker than `primitives_in`."""
    lines = text.replace(_SHORT_VARIABLE, _VARIABLE).split("\n") if text else []
    return [
        (lhs if lhs.startswith('"') else lemma + lhs, rhs, int(count[0]) if count else 1)
        for lhs, rhs, *count in (line.split("\t") for line in lines)
    ]


def postings_in(rows: pl.DataFrame, without: Sequence[int] = ()) -> pl.DataFrame:
    gaps = pl.col(_POSTINGS).str.split(" ").cast(pl.List(pl.Int32), strict=False).list.drop_nulls()
    kept = gaps.list.eval(pl.element().cum_sum()).list.filter(~pl.element().is_in(without))
    return rows.select("lemma", kept).filter(pl.any_horizontal(pl.col(_POSTINGS).list.len() > 0))


def primitives_in(rows: pl.DataFrame) -> pl.DataFrame:
    text = pl.col("primitives")
    lines = text.str.replace_all(_SHORT_VARIABLE, _VARIABLE, literal=True).str.split("\n")
    fields = text.str.splitn("\t", 3).struct.rename_fields(["lhs", "rhs", "occurrences"])
    lhs = pl.col("lhs")
    return (
        rows.filter(text != "")
        .select("lemma", lines)
        .explode("primitives")
        .select(fields.struct.unnest(), source_lemma="lemma")
        .with_columns(
            pl.when(lhs.str.starts_with('"')).then(lhs).otherwise(pl.col("source_lemma") + lhs),
            pl.col("occurrences").cast(pl.Int64, strict=False).fill_null(1),
        )
    )
