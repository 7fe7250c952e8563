"""Which cores may be used at an input node."""

import math

import numpy as np
import polars as pl

from rulestore.models import key_of
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.wordings import OVER, UNDER, WITH
from rulestore.models.pieces import NOTHING

#: A rule that drops a content word must hold for this share of the pairs that it matches.
_LEAST_DROPPED = 0.08
#: A rule that changes a number's digits must occur in so many pairs.
_OTHER_DIGITS = 3


def unbanned(inputs: Inputs, cores: pl.DataFrame) -> pl.DataFrame:
    """A ban on a lemma acts here, so that the next best are not cut off."""
    banned = [
        (row, 0 if each.dropped else key_of((each.lemma or "").lower()))
        for row, demands in inputs.demands.banned.items()
        for each in demands
        if (each.lemma or each.dropped) and not (each.pos or each.features or each.extras)
    ]
    if not banned:
        return cores
    rows = pl.DataFrame(banned, ["node", "anchor"], orient="row")
    return cores.join(rows, rows.columns, "anti", maintain_order="left")


def applying(inputs: Inputs, cores: pl.DataFrame, guessed: bool) -> pl.DataFrame:
    """Those whose rules fit the input, with the dependent that each absorbs.

    No name or number is dropped, and a negation only if it mostly is. Another content word is
    dropped only by a rule that recurs.
    """
    source = inputs.source
    words = source.treebank.nodes.select("lemma", "relation").with_columns(
        row=source.rows,
        head=source.parent,
        is_top=source.parent < 0,
        is_leaf=source.forest.child_counts == 0,
        under_top=(source.parent >= 0) & (source.parent[source.parent] < 0),
        is_free=~np.isin(source.rows, list(inputs.demands.pinned)) & ~inputs.is_negation,
    )
    relation, none = pl.col("relation"), pl.lit(-1, pl.Int64)
    offered = pl.concat(
        [
            words.filter(~pl.col("is_top")).select(
                node="row", condition=UNDER + relation, absorbed=none
            ),
            words.filter("under_top").select(node="head", condition=OVER + relation, absorbed=none),
            words.filter("is_leaf", "is_free", ~pl.col("is_top")).select(
                node="head", condition=WITH + relation + "\t" + pl.col("lemma"), absorbed="row"
            ),
        ]
    ).unique(["node", "condition"], keep="last")
    cores = cores.join(offered, ["node", "condition"], "left", maintain_order="left")
    cores = cores.filter(pl.col("condition").is_null() | pl.col("absorbed").is_not_null())
    at, is_drop, pairs = cores["node"].to_numpy(), pl.col("label") == NOTHING, pl.col("pairs")
    kinds = inputs.is_name_or_number, inputs.is_negation, inputs.is_function_word
    is_fixed, is_negative, is_small = (pl.lit(pl.Series(each[at])) for each in kinds)
    may_drop = (
        ~is_fixed
        & (~is_negative | (pl.col("forward") > math.log(0.5)))
        & (is_small | ((pairs > 1) & (pairs >= _LEAST_DROPPED * pl.col("source_pairs"))))
    )
    digits = pl.lit(words["lemma"].str.replace_all(r"[^0-9]", "")[at])
    keeps_digits = (digits == "") | (
        digits == pl.col("target_lemma").str.replace_all(r"[^0-9]", "")
    )
    return (
        cores.filter(
            pl.when(is_drop)
            .then(may_drop & (not guessed))
            .otherwise(keeps_digits | (pairs >= _OTHER_DIGITS))
        )
        .with_columns(pl.col("absorbed").fill_null(-1))
        .unique(["reading", "label", "absorbed"], keep="first", maintain_order=True)
    )
