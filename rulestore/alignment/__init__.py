"""Links between the nodes of two parsed sides. Nothing here knows a database."""

from rulestore.alignment.aligner import METHODS, Method, align, align_batches
from rulestore.alignment.dictionary import read_dictionary
from rulestore.alignment.knowledge import LEMMA, MOST_COUNTS, Knowledge

__all__ = [
    "LEMMA",
    "METHODS",
    "MOST_COUNTS",
    "Knowledge",
    "Method",
    "align",
    "align_batches",
    "read_dictionary",
]
