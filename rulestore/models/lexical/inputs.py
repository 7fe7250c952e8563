"""A batch of input nodes, with all that choosing their words draws on."""

from collections.abc import Set
from dataclasses import dataclass

from rulestore.models.extractor import FeatureExtractor
from rulestore.models.feature_transfer import FeatureTransfer
from rulestore.models.lexical.candidates import CandidateSource
from rulestore.models.lexical.demands import Demands
from rulestore.models.lexical.labels import Labels
from rulestore.runtime.choices import Part
from rulestore.structures import Node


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
