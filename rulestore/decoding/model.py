"""All that the decoder learns from a sample of the store."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from rulestore.decoding.attachment import Attachment, Relations, attachment_lessons
from rulestore.decoding.backoff import (
    CoreChoice,
    Lexicon,
    Pieces,
    Reordering,
    WordChoice,
    count_frames,
    reordering_lessons,
    word_choice_lessons,
)
from rulestore.decoding.facts import has_forms
from rulestore.decoding.learning import Chooser, NgramModel
from rulestore.decoding.lemma_marks import LemmaMarks
from rulestore.decoding.vocabulary import Vocabulary
from rulestore.structures import IntArray

_HALF_TRUSTED_PAIRS = 300


@dataclass(frozen=True, eq=False)
class TransferModel:
    #: Whether the target side has word forms, and so a word order.
    has_forms: bool
    #: From 0 to 1: how far the choosers, for all that they have seen, may overrule a stored rule.
    trust: float
    word_choice: WordChoice
    reordering: Reordering
    attachment: Attachment
    dependency_model: NgramModel
    correspondences: pl.DataFrame
    source_marks: LemmaMarks = field(default_factory=LemmaMarks)


class TransferCourse:
    """Counts what can be counted, and lists the choosers to learn, which may run side by side."""

    def __init__(self, pieces: Pieces, ids: IntArray) -> None:
        self._pieces = pieces
        self.vocabulary, word_rows = Vocabulary.count(pieces.target)
        self._lexicon = Lexicon.count(pieces, ids, self.vocabulary, word_rows)
        self._relations = Relations.count(pieces)
        self.lessons: dict[str, Callable[[], Chooser]] = {
            **attachment_lessons(pieces, self._relations),
            **word_choice_lessons(pieces, self._lexicon, word_rows),
            **reordering_lessons(pieces),
        }

    def model(
        self,
        choosers: Mapping[str, Chooser],
        dependency_model: NgramModel,
        correspondences: pl.DataFrame,
    ) -> TransferModel:
        def named(*names: str) -> list[Chooser]:
            return [choosers[f"{name}_chooser"] for name in names]

        treebank = self._pieces.target.treebank
        return TransferModel(
            has_forms(treebank),
            len(treebank) / (len(treebank) + _HALF_TRUSTED_PAIRS),
            WordChoice(CoreChoice(self._lexicon, *named("core")), *named("form", "insertion")),
            Reordering(count_frames(self._pieces), *named("pair", "placement")),
            Attachment(self._relations, *named("head", "relation")),
            dependency_model,
            correspondences,
            LemmaMarks.learn(self._pieces.source.treebank.nodes),
        )
