"""The cores that each input node may become: its own, those of words it resembles, or a copy."""

import math
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rulestore.models import (
    ABSENT,
    Classifier,
    Floats,
    Instances,
    Keys,
    KeyTable,
    Schedule,
    key_of,
    mix,
    shortlists,
)
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.lexical.lexicon import HEADWORD, NAME, Extra, Lexicon
from rulestore.models.lexical.unknown_words import Guess, Guesser
from rulestore.models.pieces import NOTHING, Pieces
from rulestore.models.words import TargetWord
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
    word: TargetWord
    score: float
    mismatches: int


@dataclass
class Core:
    label: int
    #: The key of the anchor's lemma.
    lemma: int
    extras: tuple[Extra, ...]
    #: Its log probability in the node's context.
    score: float
    #: Its log relative frequency given the source word, and that of the source word given it.
    forward: float = 0.0
    backward: float = 0.0
    example: int | None = None
    #: Whether it is that of a word which the node resembles, or the node's own text.
    guessed: bool = False
    passed: bool = False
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
    classifier: Classifier

    @cached_property
    def _guesser(self) -> Guesser:
        return Guesser(self.lexicon.spellings, self.lexicon.names)

    def choose(
        self, source: FeatureExtractor, nodes: list[Node], without: Set[Part]
    ) -> list[list[Core]]:
        """Each node's cores, best first. At least one has a word."""
        cores: list[list[Core]] = [[] for _ in nodes]
        readings = list(self._readings(source, nodes, cores, guess="guesses" not in without))
        table = np.array([(each.row, each.guess.headword) for each in readings], dtype=np.int64)
        instances = _instances(self.lexicon, source, *table.reshape(-1, 2).T)
        scores = self.classifier.log_probabilities(instances, prior_only="context" in without)
        kept, asked = shortlists(scores, instances.sizes, _MOST_CORES, _MARGIN)
        entries = self.lexicon.entries[ranges(instances.first, instances.sizes)[kept]].iter_rows()

        for number, score, entry in zip(
            asked.tolist(), scores[kept].tolist(), entries, strict=True
        ):
            row, guess, is_own = readings[number]
            _, label, lemma, example, forward, backward = entry
            for before, cost in self._modifiers(() if label == NOTHING else guess.modifiers):
                extras = before + self.lexicon.extras_of(label)
                scored = (score + guess.score + cost, forward + cost, backward)
                cores[row].append(Core(label, lemma, extras, *scored, example, guessed=not is_own))
        for node, found in zip(nodes, cores, strict=True):
            found.sort(key=lambda core: -core.score)
            if all(core.label == NOTHING for core in found):
                found.append(_passed(node, _LAST_RESORT))
        return cores

    def _readings(
        self, source: FeatureExtractor, nodes: list[Node], cores: list[list[Core]], *, guess: bool
    ) -> Iterator[_Reading]:
        """The headwords to look each node up under. Adds to `cores` the copies of unknown words."""
        copy_rates = dict(self.lexicon.copy_rates.iter_rows())
        headwords, counts = (each.tolist() for each in self.lexicon.look_up(source))
        for row, (node, headword, count) in enumerate(zip(nodes, headwords, counts, strict=True)):
            if headword != ABSENT:
                yield _Reading(row, Guess(headword, (), 0.0), True)
            if count > _RARE:
                continue
            doubt, rate = count * _DOUBT, copy_rates.get(int(source.pos[row]), 0.3)
            cores[row].append(_passed(node, doubt + math.log(rate)))
            # A name is no kin of the words that it resembles.
            is_name = node.pos == NAME or (rate > _MOSTLY_COPIED and node.lemma[:1].isupper())
            if guess and not is_name:
                for each in self._guesser.guesses(node.form or node.lemma, node.lemma, headword):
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


def learn_cores(pieces: Pieces, lexicon: Lexicon) -> Classifier:
    (headwords, _), rows = lexicon.look_up(pieces.source), pieces.informative
    entries = mix(*lexicon.entries.select(HEADWORD, "core").to_numpy().T)
    answers = KeyTable(entries).find(mix(headwords, pieces.core))
    rows = rows[answers[rows] >= 0]
    instances = _instances(lexicon, pieces.source, rows, headwords[rows])
    return Classifier.learn(instances, answers[rows] - instances.first, Schedule(800_000, width=48))


def _instances(
    lexicon: Lexicon, source: FeatureExtractor, rows: IntArray, headwords: Keys
) -> Instances:
    context = source.surroundings_of(rows) | {"lemma": headwords}
    return Instances(context, lexicon.core_candidates, *lexicon.entries_of(headwords))


def _passed(node: Node, score: float) -> Core:
    lemma = key_of(node.lemma.lower())
    return Core(lemma, lemma, (), score, passed=True)
