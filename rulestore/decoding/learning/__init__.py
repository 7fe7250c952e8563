"""The statistical parts that every model is made of. Nothing here knows rules or trees."""

from rulestore.decoding.learning.bags import Bags
from rulestore.decoding.learning.chooser import (
    Candidates,
    Chooser,
    Context,
    Questions,
    Schedule,
    shortlists,
)
from rulestore.decoding.learning.keys import (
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
from rulestore.decoding.learning.ngrams import END, START, NgramModel

__all__ = [
    "ABSENT",
    "END",
    "START",
    "Bags",
    "Candidates",
    "Chooser",
    "Context",
    "Floats",
    "KeyTable",
    "Keys",
    "NgramModel",
    "Questions",
    "Schedule",
    "key_of",
    "keys_of",
    "mix",
    "occurrences",
    "pick",
    "runs_of",
    "shortlists",
]
