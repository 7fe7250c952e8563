"""The log-linear model: one class for each feature, with its name and its default weight."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from rulestore.decoding.learning import Floats
from rulestore.decoding.search import Step
from rulestore.runtime.errors import UsageError


class Feature:
    name: ClassVar[str]
    weight: ClassVar[float]


class StepFeature(Feature):
    """A feature that is the sum of its values for the steps of a derivation."""

    def value(self, step: Step) -> float:
        raise NotImplementedError


class RuleForward(StepFeature):
    """The log probability of a stored rule's target side, given its source side."""

    name, weight = "rule_forward", 0.2

    def value(self, step: Step) -> float:
        return math.log(step.rule.occurrences / step.rule.lhs_count) if step.rule else 0.0


class RuleBackward(StepFeature):
    name, weight = "rule_backward", -0.05

    def value(self, step: Step) -> float:
        return step.rule.backward if step.rule else 0.0


class RareRule(StepFeature):
    """One over a stored rule's count, since relative frequencies overrate what was seen once."""

    name, weight = "rare_rule", -0.15

    def value(self, step: Step) -> float:
        return 1 / step.rule.occurrences if step.rule else 0.0


class LexicalForward(StepFeature):
    name, weight = "lexical_forward", 0.2

    def value(self, step: Step) -> float:
        return step.evidence.lexical_forward


class LexicalBackward(StepFeature):
    name, weight = "lexical_backward", 0.1

    def value(self, step: Step) -> float:
        return step.evidence.lexical_backward


class LemmaChoice(StepFeature):
    """The log probability of the target lemmas, given the source nodes in their context."""

    name, weight = "lemma_choice", 1.2

    def value(self, step: Step) -> float:
        return step.evidence.lemma_choice


class FormChoice(StepFeature):
    name, weight = "form_choice", 0.9

    def value(self, step: Step) -> float:
        return step.evidence.form_choice


class InsertionChoice(StepFeature):
    name, weight = "insertion_choice", 0.8

    def value(self, step: Step) -> float:
        return step.evidence.insertion_choice


class Placement(StepFeature):
    """The log probability of the places of inserted words among the dependents."""

    name, weight = "placement", 0.6

    def value(self, step: Step) -> float:
        return step.evidence.placement


class PairOrder(StepFeature):
    """The log probability of the order of every two members of a family."""

    name, weight = "pair_order", 0.7

    def value(self, step: Step) -> float:
        return step.evidence.order


class FrameOrder(StepFeature):
    """The log probability of a family's order, given its frame without lemmas."""

    name, weight = "frame_order", 0.35

    def value(self, step: Step) -> float:
        return step.evidence.frame


class Distortion(StepFeature):
    """The pairs of family members that leave their source order."""

    name, weight = "distortion", 0.1

    def value(self, step: Step) -> float:
        return step.evidence.swaps


class WordPenalty(StepFeature):
    name, weight = "word_penalty", 1.9

    def value(self, step: Step) -> float:
        return len([symbol for symbol in step.symbols if symbol.word])


class PhrasePenalty(StepFeature):
    name, weight = "phrase_penalty", -0.35

    def value(self, step: Step) -> float:
        return 1


class BackOffPenalty(StepFeature):
    name, weight = "back_off_penalty", -0.3

    def value(self, step: Step) -> float:
        return step.rule is None


class FragmentedRulePenalty(StepFeature):
    """The stored rules that come from a fragment parse."""

    name, weight = "fragmented_rule_penalty", -0.5

    def value(self, step: Step) -> float:
        return step.rule.from_fragment if step.rule else 0.0


class GrammaticalMismatchPenalty(StepFeature):
    """The atomic features in which the input differs from a stored rule's source side, or in
    which a back-off word goes against the safe feature correspondences."""

    name, weight = "grammatical_mismatch_penalty", -0.15

    def value(self, step: Step) -> float:
        return step.evidence.mismatches


class DroppedWordPenalty(StepFeature):
    name, weight = "dropped_word_penalty", -0.1

    def value(self, step: Step) -> float:
        return step.evidence.dropped


class DroppedHeadPenalty(StepFeature):
    """The dropped words that leave dependents behind, as a noun does its article."""

    name, weight = "dropped_head_penalty", -0.3

    def value(self, step: Step) -> float:
        return step.evidence.dropped_heads


class DroppedInformationPenalty(StepFeature):
    """How unusual it is to drop these words: little for an article, much for a name."""

    name, weight = "dropped_information_penalty", -0.1

    def value(self, step: Step) -> float:
        return step.evidence.dropped_information


class InsertedWordPenalty(StepFeature):
    name, weight = "inserted_word_penalty", 0.0

    def value(self, step: Step) -> float:
        return sum([symbol.inserted for symbol in step.symbols])


class GuessedWordPenalty(StepFeature):
    """The unknown words that are translated through known words that they resemble."""

    name, weight = "guessed_word_penalty", 0.0

    def value(self, step: Step) -> float:
        return step.evidence.guessed


class PassedWordPenalty(StepFeature):
    name, weight = "passed_word_penalty", 0.0

    def value(self, step: Step) -> float:
        return step.evidence.passed


# The searches compute the next three, in this order, because they look across steps.
class StringLanguageModel(Feature):
    name, weight = "string_model", 0.5


class DependencyLanguageModel(Feature):
    name, weight = "dependency_model", 0.05


class FragmentedStructurePenalty(Feature):
    """The trees that a translation falls into before repair, less one."""

    name, weight = "fragmented_structure_penalty", -0.3


STEP_FEATURES = tuple(feature() for feature in StepFeature.__subclasses__())
SEARCH_FEATURES = (StringLanguageModel(), DependencyLanguageModel(), FragmentedStructurePenalty())
FEATURES: tuple[Feature, ...] = (*STEP_FEATURES, *SEARCH_FEATURES)
FEATURE_NAMES = tuple(feature.name for feature in FEATURES)


def step_values(steps: Sequence[Step]) -> Floats:
    """A row for each step, and a column for each of `STEP_FEATURES`."""
    return np.array([list(map(feature.value, steps)) for feature in STEP_FEATURES], dtype=float).T


def weight_vector(weights: Mapping[str, float]) -> Floats:
    """The weights in the order of `FEATURES`. A feature that is not named has its default."""
    for name, weight in weights.items():
        if name not in FEATURE_NAMES:
            raise UsageError(f"there is no feature {name!r}; there are {', '.join(FEATURE_NAMES)}")
        if not math.isfinite(weight):
            raise UsageError(f"the weight of {name} must be a finite number, not {weight}")
    return np.array(
        [weights.get(feature.name, feature.weight) for feature in FEATURES], dtype=float
    )
