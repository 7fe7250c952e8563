"""Scores of whole translations."""

from typing import ClassVar

import numpy as np

from rulestore.decoding.features.base import SentenceFeature
from rulestore.decoding.listed import Listed
from rulestore.models import Floats
from rulestore.models.sentence_models import NetworkName


class _Network(SentenceFeature):
    """A log probability. A store that has no networks gives 0."""

    network: ClassVar[NetworkName]

    def values(self, listed: Listed) -> Floats:
        if listed.networks is None:
            return np.zeros(len(listed.yields.sizes))
        return listed.networks.log_probabilities(self.network, listed.outputs)


class RightwardNetwork(_Network):
    name, weight, network = "rightward_network", 0.45, "rightward"


class LeftwardNetwork(_Network):
    name, weight, network = "leftward_network", 0.35, "leftward"


class SourceNetwork(_Network):
    name, weight, network = "source_network", 0.45, "source"


class OrderNetwork(_Network):
    name, weight, network = "order_network", 0.4, "order"


class DoubledWordPenalty(SentenceFeature):
    """The articles and commas too many, which are then taken out."""

    name, weight = "doubled_word_penalty", -4.0

    def values(self, listed: Listed) -> Floats:
        return np.bincount(listed.output_of, listed.doubled, len(listed.yields.sizes)).astype(float)
