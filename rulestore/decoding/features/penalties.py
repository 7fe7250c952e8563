"""Counts of what a translation is made of. A weight above 0 makes one a reward."""

from rulestore.decoding.features.base import HyperedgeFeature, LexicalFeature, RuleFeature
from rulestore.hypergraphs import AppliedRule, Hyperedge
from rulestore.models.lexical import LexicalChoice


class WordPenalty(HyperedgeFeature):
    name, weight = "word_penalty", 1.9

    def value(self, hyperedge: Hyperedge) -> float:
        return len([symbol for symbol in hyperedge.symbols if symbol.word])


class PhrasePenalty(HyperedgeFeature):
    name, weight = "phrase_penalty", -0.35

    def value(self, hyperedge: Hyperedge) -> float:
        return 1


class BackOffPenalty(HyperedgeFeature):
    name, weight = "back_off_penalty", -0.3

    def value(self, hyperedge: Hyperedge) -> float:
        return hyperedge.rule is None


class FragmentedRulePenalty(RuleFeature):
    """The stored rules that come from a fragment parse."""

    name, weight = "fragmented_rule_penalty", -0.5

    def value(self, rule: AppliedRule) -> float:
        return rule.from_fragment


class GrammaticalMismatchPenalty(LexicalFeature):
    """The atomic features in which the input differs from a stored rule's source side, or in
    which a back-off word goes against the safe feature correspondences."""

    name, weight = "grammatical_mismatch_penalty", -0.15

    def value(self, choice: LexicalChoice) -> float:
        return choice.form.mismatches if choice.form else 0


class DroppedWordPenalty(LexicalFeature):
    name, weight = "dropped_word_penalty", -0.1

    def value(self, choice: LexicalChoice) -> float:
        return choice.dropped


class DroppedHeadPenalty(LexicalFeature):
    """The dropped words that leave dependents behind, as a noun does its article."""

    name, weight = "dropped_head_penalty", -0.3

    def value(self, choice: LexicalChoice) -> float:
        return choice.has_dependents and choice.dropped


class DroppedInformationPenalty(LexicalFeature):
    """How unusual it is to drop these words: little for an article, much for a name."""

    name, weight = "dropped_information_penalty", -0.1

    def value(self, choice: LexicalChoice) -> float:
        return -choice.core.backward if choice.dropped else 0.0


class InsertedWordPenalty(HyperedgeFeature):
    name, weight = "inserted_word_penalty", 0.0

    def value(self, hyperedge: Hyperedge) -> float:
        return sum([symbol.inserted for symbol in hyperedge.symbols])


class GuessedWordPenalty(LexicalFeature):
    """The unknown words that are translated through known words that they resemble."""

    name, weight = "guessed_word_penalty", 0.0

    def value(self, choice: LexicalChoice) -> float:
        return choice.core.guessed


class PassedWordPenalty(LexicalFeature):
    name, weight = "passed_word_penalty", 0.0

    def value(self, choice: LexicalChoice) -> float:
        return choice.core.passed
