"""From target structures to sentences: word order, inflection, spacing and the string model."""

from rulestore.generation.arpa import read_arpa
from rulestore.generation.generator import GenerationModel, Generator
from rulestore.generation.inflection import Inflector, learn_affixes
from rulestore.generation.surface import Surface
from rulestore.generation.word_order import learn_word_order

__all__ = [
    "GenerationModel",
    "Generator",
    "Inflector",
    "Surface",
    "learn_affixes",
    "learn_word_order",
    "read_arpa",
]
