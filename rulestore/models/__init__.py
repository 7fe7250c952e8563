"""What is learned. The names here are the statistical parts that every model is made of.

The models themselves are imported from their own modules.
"""

from rulestore.models.bags import Bags
from rulestore.models.classifier import (
    Candidates,
    Classifier,
    Context,
    Instances,
    Schedule,
    shortlists,
)
from rulestore.models.keys import (
    ABSENT,
    Floats,
    Keys,
    KeyTable,
    key_of,
    keys_of,
    mix,
    occurrences,
    pick,
    runs_of,
)
from rulestore.models.ngrams import END, START, NgramModel
