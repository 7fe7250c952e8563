"""Lexical choice: the target words that each source node may become, scored in its context."""

from rulestore.models.lexical.cores import Core, CoreChoice, Form
from rulestore.models.lexical.lexicon import Extra, Lexicon
from rulestore.models.lexical.word_choice import (
    LexicalChoice,
    NodeChoices,
    WordChoice,
    word_choice_jobs,
)
