"""All that the decoder learns from a sample of the store."""

from dataclasses import dataclass, field

import polars as pl

from rulestore.models import NgramModel
from rulestore.models.attachment import Attachment
from rulestore.models.lemma_marks import LemmaMarks
from rulestore.models.lexical.word_choice import WordChoice
from rulestore.models.reordering import Reordering
from rulestore.models.sentence_models import SentenceModels


@dataclass(frozen=True, eq=False)
class TransferModel:
    #: Whether the target side has word forms, and so a word order.
    has_forms: bool
    #: From 0 to 1: how far the classifiers, given all they have seen, may overrule a stored rule.
    trust: float
    word_choice: WordChoice
    reordering: Reordering
    attachment: Attachment
    dependency_model: NgramModel
    correspondences: pl.DataFrame
    source_marks: LemmaMarks = field(default_factory=LemmaMarks)
    #: None where the sample was too small for them, or has no word forms.
    networks: SentenceModels | None = None
