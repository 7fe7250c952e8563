"""Log probabilities of the words that each source node becomes."""

from rulestore.decoding.features.base import HyperedgeFeature, LexicalFeature
from rulestore.hypergraphs import Hyperedge
from rulestore.models.lexical import LexicalChoice


class LexicalForward(LexicalFeature):
    name, weight = "lexical_forward", 0.2

    def value(self, choice: LexicalChoice) -> float:
        return choice.core.forward


class LexicalBackward(LexicalFeature):
    name, weight = "lexical_backward", 0.1

    def value(self, choice: LexicalChoice) -> float:
        return 0.0 if choice.dropped else choice.core.backward


class LemmaChoice(LexicalFeature):
    """That of the target lemmas, given the source node in its context."""

    name, weight = "lemma_choice", 1.2

    def value(self, choice: LexicalChoice) -> float:
        return choice.core.score


class FormChoice(LexicalFeature):
    name, weight = "form_choice", 0.9

    def value(self, choice: LexicalChoice) -> float:
        return choice.form.score if choice.form else 0.0


class InsertionChoice(HyperedgeFeature):
    """That of the inserted function words, and of any other words that a stored rule has."""

    name, weight = "insertion_choice", 0.8

    def value(self, hyperedge: Hyperedge) -> float:
        chosen = sum([choice.insertion_score for choice in hyperedge.choices])
        return chosen + hyperedge.rule.other_words if hyperedge.rule else chosen
