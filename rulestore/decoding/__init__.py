"""The transfer decoder: from a source structure to the n best target structures."""

from rulestore.decoding.decoder import Decoder, NBest
from rulestore.decoding.features import feature_names, weight_vector
from rulestore.decoding.forests import TranslationForests
