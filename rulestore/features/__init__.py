"""Which grammatical features translate which (Bryl and van Genabith 2010), in SQL."""

from rulestore.features.abstraction import serialize_abstracted, serialize_types_abstracted
from rulestore.features.observations import Observations, Scope, stored_parts_of_speech
from rulestore.features.report import match_frame, score_matrix
from rulestore.features.safety import safe_features
from rulestore.features.values import evidence, value_table
