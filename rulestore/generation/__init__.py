"""From target structures to sentences: the search for an order and forms, and the written text."""

from rulestore.generation.generator import GenerationModel, Generator
from rulestore.generation.surface import Surface
