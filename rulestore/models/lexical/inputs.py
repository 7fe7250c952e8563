"""A batch of input nodes, with all that choosing their words draws on."""

from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulestore.models.extractor import FeatureExtractor
from rulestore.models.feature_transfer import FeatureTransfer
from rulestore.models.lexical.candidates import CandidateSource
from rulestore.models.lexical.demands import Demands
from rulestore.models.lexical.labels import Labels
from rulestore.runtime.choices import Part
from rulestore.structures import BoolArray, Node
from rulestore.structures.word_classes import is_function_word, is_name_or_number, is_negation


@dataclass(frozen=True, eq=False)
class Inputs:
    source: FeatureExtractor
    #: Each with a form.
    nodes: list[Node]
    rules: CandidateSource
    demands: Demands
    labels: Labels
    transfer: FeatureTransfer
    without: Set[Part]

    @cached_property
    def is_name_or_number(self) -> BoolArray:
        return np.array(list(map(is_name_or_number, self.nodes)))

    @cached_property
    def is_negation(self) -> BoolArray:
        return np.array(list(map(is_negation, self.nodes)))

    @cached_property
    def is_function_word(self) -> BoolArray:
        return np.array(list(map(is_function_word, self.nodes)))
