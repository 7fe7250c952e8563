"""The cores that each input node may become: its own, those of words it resembles, or a copy."""

from __future__ import annotations

import math
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rulestore.decoding.backoff.lexicon import NAME, Extra, Lexicon
from rulestore.decoding.backoff.pieces import NOTHING, Pieces
from rulestore.decoding.backoff.unknown_words import Guess, Guesser
from rulestore.decoding.facts import Facts
from rulestore.decoding.learning import (
    ABSENT,
    Chooser,
    Floats,
    Keys,
    KeyTable,
    Questions,
    Schedule,
    key_of,
    mix,
    shortlists,
)
from rulestore.decoding.search import Evidence
from rulestore.decoding.words import Word
from rulestore.runtime.choices import Part
from rulestore.structures import IntArray, Node, ranges

_MOST_CORES, _MARGIN = 10, 6.5
_MOST_MODIFIERS = 3
#: A word seen this seldom may well have been linked wrongly, so it is also read as an unknown one.
_RARE, _DOUBT = 2, math.log(0.2)
#: The log probability of passing through a word that training always dropped.
_LAST_RESORT = -18.0
#: A part of speech whose rare words are copied this often holds names, whatever it is called.
_MOSTLY_COPIED = 0.5


class Form(NamedTuple):
    word: Word
    score: float
    mismatches: int


@dataclass
class Core:
    label: int
    #: The key of the anchor's lemma.
    lemma: int
    extras: tuple[Extra, ...]
    evidence: Evidence
    example: int | None = None
    forms: list[Form] = field(default_factory=list)
    #: For each form, the log probability of each insertion.
    insertions: list[Floats] = field(default_factory=list)


class _Reading(NamedTuple):
    row: int
    guess: Guess
    is_own: bool


@dataclass(frozen=True, eq=False)
class CoreChoice:
    lexicon: Lexicon
    chooser: Chooser

    @cached_property
    def _guesser(self) -> Guesser:
        return Guesser(self.lexicon.spellings, self.lexicon.names)

    def choose(self, source: Facts, nodes: list[Node], without: Set[Part]) -> list[list[Core]]:
        """Each node's cores, best first. At least one has a word."""
        cores: list[list[Core]] = [[] for _ in nodes]
        readings = list(self._readings(source, nodes, cores, guess="guesses" not in without))
        table = np.array([(each.row, each.guess.heading) for each in readings], dtype=np.int64)
        questions = _questions(self.lexicon, source, *table.reshape(-1, 2).T)
        scores = self.chooser.log_probabilities(questions, prior_only="context" in without)
        kept, asked = shortlists(scores, questions.sizes, _MOST_CORES, _MARGIN)
        entries = self.lexicon.entries[ranges(questions.first, questions.sizes)[kept]].iter_rows()

        has_dependents = (source.forest.child_counts > 0).tolist()
        for number, score, entry in zip(
            asked.tolist(), scores[kept].tolist(), entries, strict=True
        ):
            row, guess, is_own = readings[number]
            _, label, lemma, example, forward, backward = entry
            dropped = label == NOTHING
            for before, cost in self._modifiers(() if dropped else guess.modifiers):
                evidence = Evidence(
                    lexical_forward=forward + cost,
                    lexical_backward=0.0 if dropped else backward,
                    lemma_choice=score + guess.score + cost,
                    dropped=dropped,
                    dropped_heads=dropped and has_dependents[row],
                    dropped_information=-backward if dropped else 0.0,
                    guessed=not is_own,
                )
                extras = before + self.lexicon.extras_of(label)
                cores[row].append(Core(label, lemma, extras, evidence, example))
        for node, found in zip(nodes, cores, strict=True):
            found.sort(key=lambda core: -core.evidence.lemma_choice)
            if all(core.label == NOTHING for core in found):
                found.append(_passed(node, _LAST_RESORT))
        return cores

    def _readings(
        self, source: Facts, nodes: list[Node], cores: list[list[Core]], *, guess: bool
    ) -> Iterator[_Reading]:
        """The headings to look each node up under. Adds to `cores` the copies of unknown words."""
        copy_rates = dict(self.lexicon.copy_rates.iter_rows())
        headings, counts = (each.tolist() for each in self.lexicon.look_up(source))
        for row, (node, heading, count) in enumerate(zip(nodes, headings, counts, strict=True)):
            if heading != ABSENT:
                yield _Reading(row, Guess(heading, (), 0.0), True)
            if count > _RARE:
                continue
            doubt, rate = count * _DOUBT, copy_rates.get(int(source.pos[row]), 0.3)
            cores[row].append(_passed(node, doubt + math.log(rate)))
            # A name is no kin of the words that it resembles.
            is_name = node.pos == NAME or (rate > _MOSTLY_COPIED and node.lemma[:1].isupper())
            if guess and not is_name:
                for each in self._guesser.guesses(node.form or node.lemma, node.lemma, heading):
                    score = each.score + doubt + math.log(1 - rate)
                    yield _Reading(row, each._replace(score=score), False)

    def _modifiers(self, parts: tuple[int | str, ...]) -> list[tuple[tuple[Extra, ...], float]]:
        """The best few translations of the first parts of a compound, out of context."""
        found: list[tuple[tuple[Extra, ...], float]] = [((), 0.0)]
        for part in parts:
            ways = list(self._plain_translations(part)) or [((), 0.0)]
            found = [(words + more, score + cost) for words, score in found for more, cost in ways]
            found = sorted(found, key=lambda way: -way[1])[:_MOST_MODIFIERS]
        return found

    def _plain_translations(self, part: int | str) -> Iterator[tuple[tuple[Extra, ...], float]]:
        lexicon, vocabulary = self.lexicon, self.lexicon.vocabulary
        if isinstance(part, str):
            yield (Extra(vocabulary.copy_of(part), True),), 0.0
            return
        first, count = map(int, lexicon.entries_of(np.array(part)))
        entries = lexicon.entries.slice(first, min(count, _MOST_MODIFIERS))
        for _, label, lemma, _, forward, _ in entries.rows():
            if label != NOTHING:
                anchor = Extra(
                    vocabulary.word(int(np.searchsorted(vocabulary.lemmas, lemma))), False
                )
                words = sorted(
                    [anchor, *lexicon.extras_of(label)], key=lambda each: not each.before
                )
                yield tuple(Extra(extra.word, True) for extra in words), forward


def learn_cores(pieces: Pieces, lexicon: Lexicon) -> Chooser:
    (headings, _), rows = lexicon.look_up(pieces.source), pieces.informative
    entries = mix(*lexicon.entries.select("heading", "core").to_numpy().T)
    answers = KeyTable(entries).find(mix(headings, pieces.core))
    rows = rows[answers[rows] >= 0]
    questions = _questions(lexicon, pieces.source, rows, headings[rows])
    return Chooser.learn(questions, answers[rows] - questions.first, Schedule(800_000, width=48))


def _questions(lexicon: Lexicon, source: Facts, rows: IntArray, headings: Keys) -> Questions:
    context = source.surroundings_of(rows) | {"lemma": headings}
    return Questions(context, lexicon.core_candidates, *lexicon.entries_of(headings))


def _passed(node: Node, score: float) -> Core:
    lemma = key_of(node.lemma.lower())
    return Core(lemma, lemma, (), Evidence(lemma_choice=score, passed=1))
