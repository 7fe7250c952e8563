"""Log probabilities of the words that each source node becomes."""

import polars as pl

from rulestore.decoding.features.base import LexicalFeature


class LexicalForward(LexicalFeature):
    name, weight = "lexical_forward", 0.2

    def value(self) -> pl.Expr:
        return pl.col("forward")


class LexicalBackward(LexicalFeature):
    name, weight = "lexical_backward", 0.1

    def value(self) -> pl.Expr:
        return pl.col("backward") * ~pl.col("dropped")


class LemmaChoice(LexicalFeature):
    """That of the target lemmas, given the source node in its context."""

    name, weight = "lemma_choice", 1.2

    def value(self) -> pl.Expr:
        return pl.col("lemma_score")


class FormChoice(LexicalFeature):
    name, weight = "form_choice", 0.9

    def value(self) -> pl.Expr:
        return pl.col("form_score")


class InsertionChoice(LexicalFeature):
    """That of the inserted function words."""

    name, weight = "insertion_choice", 0.8

    def value(self) -> pl.Expr:
        return pl.col("insertion_score")
