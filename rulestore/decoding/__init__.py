"""The transfer decoder: from a source structure to the n best target structures."""

from rulestore.decoding.decoder import Decoder, Hypothesis, Problem
from rulestore.decoding.features import FEATURE_NAMES, STEP_FEATURES, weight_vector
from rulestore.decoding.model import TransferCourse, TransferModel

__all__ = [
    "FEATURE_NAMES",
    "STEP_FEATURES",
    "Decoder",
    "Hypothesis",
    "Problem",
    "TransferCourse",
    "TransferModel",
    "weight_vector",
]
