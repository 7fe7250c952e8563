"""How well the store supports a stored rule."""

import polars as pl

from rulestore.decoding.features.base import HyperedgeFeature, RuleFeature


class RuleForward(RuleFeature):
    """The log probability of its target side, given its source side."""

    name, weight = "rule_forward", 0.2

    def value(self) -> pl.Expr:
        return (pl.col("occurrences") / pl.col("lhs_count")).log()


class RuleBackward(RuleFeature):
    name, weight = "rule_backward", -0.05

    def value(self) -> pl.Expr:
        return pl.col("backward")


class RareRule(RuleFeature):
    """One over its count, since relative frequencies overrate what was seen once."""

    name, weight = "rare_rule", -0.15

    def value(self) -> pl.Expr:
        return 1 / pl.col("occurrences")


class OtherWords(HyperedgeFeature):
    """The log probability of its words that back-off would not have put there, or left out."""

    name, weight = "other_words", 0.8

    def value(self) -> pl.Expr:
        return pl.col("other_words")


class StoredSentence(HyperedgeFeature):
    """The source words that a stored sentence translates. Its weight outdoes all the rest."""

    name, weight = "stored_sentence", 100.0

    def value(self) -> pl.Expr:
        return pl.col("remembered")
