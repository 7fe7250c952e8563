"""Links between the nodes of two parsed sides. Nothing here knows a database."""

from rulestore.alignment.aligner import METHODS, align, align_batches
from rulestore.alignment.knowledge import CORRECTION_WEIGHT, LEMMA, MOST_COUNTS, Knowledge
from rulestore.formats.word_lists import read_dictionary
from rulestore.runtime.choices import AlignmentMethod as Method
