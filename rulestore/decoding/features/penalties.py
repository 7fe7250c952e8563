"""Counts of what a translation is made of. A weight above 0 makes one a reward."""

import polars as pl

from rulestore.decoding.features.base import HyperedgeFeature, LexicalFeature, RuleFeature


class WordPenalty(HyperedgeFeature):
    name, weight = "word_penalty", 1.9

    def value(self) -> pl.Expr:
        return pl.col("words")


class PhrasePenalty(HyperedgeFeature):
    name, weight = "phrase_penalty", -0.35

    def value(self) -> pl.Expr:
        return pl.repeat(1, pl.len())


class BackOffPenalty(HyperedgeFeature):
    name, weight = "back_off_penalty", -0.3

    def value(self) -> pl.Expr:
        return ~pl.col("stored")


class FragmentedRulePenalty(RuleFeature):
    """The stored rules that come from a fragment parse."""

    name, weight = "fragmented_rule_penalty", -0.5

    def value(self) -> pl.Expr:
        return pl.col("from_fragment")


class GrammaticalMismatchPenalty(LexicalFeature):
    """The atomic features in which the input differs from a stored rule's source side, or in
    which a back-off word goes against the safe feature correspondences."""

    name, weight = "grammatical_mismatch_penalty", -0.15

    def value(self) -> pl.Expr:
        return pl.col("mismatches")


class DroppedWordPenalty(LexicalFeature):
    name, weight = "dropped_word_penalty", -0.1

    def value(self) -> pl.Expr:
        return pl.col("dropped")


class DroppedHeadPenalty(LexicalFeature):
    """The dropped words that leave dependents behind, as a noun does its article."""

    name, weight = "dropped_head_penalty", -0.3

    def value(self) -> pl.Expr:
        return pl.col("has_dependents") & pl.col("dropped")


class DroppedInformationPenalty(LexicalFeature):
    """How unusual it is to drop these words: little for an article, much for a name."""

    name, weight = "dropped_information_penalty", -0.1

    def value(self) -> pl.Expr:
        return -pl.col("backward") * pl.col("dropped")


class InsertedWordPenalty(HyperedgeFeature):
    name, weight = "inserted_word_penalty", 0.0

    def value(self) -> pl.Expr:
        return pl.col("inserted")


class GuessedWordPenalty(LexicalFeature):
    """The unknown words that are translated through known words that they resemble."""

    name, weight = "guessed_word_penalty", 0.0

    def value(self) -> pl.Expr:
        return pl.col("guessed")


class PassedWordPenalty(LexicalFeature):
    name, weight = "passed_word_penalty", 0.0

    def value(self) -> pl.Expr:
        return pl.col("passed")
