"""Which grammatical features translate which (Bryl and van Genabith 2010), in SQL."""

from rulestore.features.abstraction import serialize_abstracted, serialize_types_abstracted
from rulestore.features.observations import Observations, Scope
from rulestore.features.report import MatchMethod, MatchSettings, match_frame, score_matrix
from rulestore.features.safety import SafeFeature, safe_features
from rulestore.features.values import evidence, value_table

__all__ = [
    "MatchMethod",
    "MatchSettings",
    "Observations",
    "SafeFeature",
    "Scope",
    "evidence",
    "match_frame",
    "safe_features",
    "score_matrix",
    "serialize_abstracted",
    "serialize_types_abstracted",
    "value_table",
]
