"""Translation of the nodes that no stored rule fits, which is most of them."""

from rulestore.decoding.backoff.cores import Core, CoreChoice
from rulestore.decoding.backoff.lexicon import Lexicon
from rulestore.decoding.backoff.pieces import NOTHING, Pieces, cut_pieces
from rulestore.decoding.backoff.reordering import (
    Arrangement,
    Family,
    Reordering,
    count_frames,
    reordering_lessons,
)
from rulestore.decoding.backoff.steps import back_off_steps, placements_needed
from rulestore.decoding.backoff.word_choice import Choices, WordChoice, word_choice_lessons

__all__ = [
    "NOTHING",
    "Arrangement",
    "Choices",
    "Core",
    "CoreChoice",
    "Family",
    "Lexicon",
    "Pieces",
    "Reordering",
    "WordChoice",
    "back_off_steps",
    "count_frames",
    "cut_pieces",
    "placements_needed",
    "reordering_lessons",
    "word_choice_lessons",
]
