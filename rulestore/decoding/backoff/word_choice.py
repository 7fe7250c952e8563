"""The pieces that each input node may become, scored in its context.

Three choosers run in turn: for the core, for the anchor's features and form, and for the insertion.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from rulestore.decoding.backoff.lexicon import MAX_WORDS, Extra, Lexicon, runs_of
from rulestore.decoding.backoff.pieces import NOTHING, Pieces
from rulestore.decoding.backoff.unknown_words import Guess, Guesser
from rulestore.decoding.facts import Facts, tag_key
from rulestore.decoding.feature_transfer import FeatureTransfer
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
)
from rulestore.decoding.search import Evidence
from rulestore.decoding.words import Word
from rulestore.search_settings import Part
from rulestore.structures import IntArray, Node, ranges

#: The log probability of whatever a chooser has no candidate for.
_FLOOR = -18.0
#: At each stage: the most alternatives kept, and how far below the best they may score.
_CORES, _FORMS, _INSERTIONS, _OPTIONS = (10, 6.5), (4, 4.5), (6, 5.5), (24, 8.0)

_FORM_FACTS = (
    *("form", "ending", "pos", "features", "relation", "frame", "previous", "next", "next tag"),
    *("parent", "parent tag", "parent relation", "children", "child relations", "before phrase"),
)


class Option(NamedTuple):
    """A piece for one source node. A dropped node has no anchor."""

    score: float
    anchor: Word | None
    core: tuple[Extra, ...]
    insertion: tuple[Extra, ...]
    evidence: Evidence
    example: int | None


class Form(NamedTuple):
    word: Word
    score: float
    mismatches: int


_Scored = TypeVar("_Scored", Option, Form)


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


@dataclass
class Choices:
    """What the choosers say of one node."""

    cores: list[Core] = field(default_factory=list)
    options: list[Option] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class WordChoice:
    lexicon: Lexicon
    core_chooser: Chooser
    form_chooser: Chooser
    insertion_chooser: Chooser

    @cached_property
    def _guesser(self) -> Guesser:
        return Guesser(self.lexicon.spellings)

    @cached_property
    def insertion_labels(self) -> list[int]:
        return self.lexicon.insertions["label"].to_list()

    def choose(
        self, source: Facts, nodes: list[Node], transfer: FeatureTransfer, without: Set[Part]
    ) -> list[Choices]:
        choices = [Choices() for _ in nodes]
        self._choose_cores(source, nodes, choices, without)
        anchored = [
            (row, core)
            for row, each in enumerate(choices)
            for core in each.cores
            if core.label != NOTHING
        ]
        self._choose_forms(source, nodes, anchored, transfer, without)
        self._choose_insertions(source, anchored, without)
        for each in choices:
            options = sorted(self._options(each.cores), key=lambda option: -option.score)
            each.options = _best(options, *_OPTIONS)
            # A translation needs a word, so every node keeps an option that has one.
            if not any(option.anchor for option in each.options):
                each.options.append(next(option for option in options if option.anchor))
        return choices

    def _choose_cores(
        self, source: Facts, nodes: list[Node], choices: list[Choices], without: Set[Part]
    ) -> None:
        lexicon, readings = self.lexicon, list[tuple[int, Guess, bool]]()
        copy_rates = dict(lexicon.copy_rates.iter_rows())
        for row, heading in enumerate(lexicon.headings_of(source).tolist()):
            if heading != ABSENT:
                readings.append((row, Guess(heading, (), 0.0), False))
                continue
            node, rate = nodes[row], copy_rates.get(int(source.pos[row]), 0.3)
            choices[row].cores.append(_passed(node, math.log(rate)))
            for each in (
                self._guesser.guesses(node.form or node.lemma, node.lemma)
                if "guesses" not in without
                else ()
            ):
                readings.append((row, each._replace(score=each.score + math.log(1 - rate)), True))

        rows = np.array([row for row, _, _ in readings], dtype=np.int64)
        headings = np.array([each.heading for _, each, _ in readings], dtype=np.int64)
        questions = _core_questions(lexicon, source, rows, headings)
        scores = _ask(self.core_chooser, questions, without)
        has_dependents = (source.forest.child_counts > 0).tolist()
        kept, asked = _shortlists(scores, questions.count, *_CORES)
        entries = lexicon.entries[ranges(questions.first, questions.count)[kept]].iter_rows()
        for number, score, entry in zip(
            asked.tolist(), scores[kept].tolist(), entries, strict=True
        ):
            (row, reading, guessed), (_, label, lemma, example, forward, backward) = (
                readings[number],
                entry,
            )
            dropped = label == NOTHING
            for before, cost in self._modifiers(() if dropped else reading.modifiers):
                evidence = Evidence(
                    forward + cost,
                    0.0 if dropped else backward,
                    score + reading.score + cost,
                    dropped=dropped,
                    dropped_heads=dropped and has_dependents[row],
                    guessed=guessed,
                )
                choices[row].cores.append(
                    Core(label, lemma, before + lexicon.extras_of(label), evidence, example)
                )
        for node, each in zip(nodes, choices, strict=True):
            each.cores.sort(key=lambda core: -core.evidence.lemma_choice)
            if all(core.label == NOTHING for core in each.cores):
                each.cores.append(_passed(node, _FLOOR))

    def _modifiers(self, parts: tuple[int | str, ...]) -> list[tuple[tuple[Extra, ...], float]]:
        """The best few translations of the first parts of a compound, out of context."""
        found: list[tuple[tuple[Extra, ...], float]] = [((), 0.0)]
        for part in parts:
            ways = list(self._plain_translations(part)) or [((), 0.0)]
            found = [(words + more, score + cost) for words, score in found for more, cost in ways]
            found = sorted(found, key=lambda way: -way[1])[:3]
        return found

    def _plain_translations(self, part: int | str) -> Iterator[tuple[tuple[Extra, ...], float]]:
        vocabulary = self.lexicon.vocabulary
        if isinstance(part, str):
            yield (Extra(vocabulary.copy_of(part), True),), 0.0
            return
        first, count = self.lexicon.entries_of(np.array(part))
        for _, label, lemma, _, forward, _ in self.lexicon.entries.slice(
            int(first), min(int(count), 3)
        ).rows():
            if label != NOTHING:
                anchor = vocabulary.word(int(np.searchsorted(vocabulary.lemmas, lemma)))
                extras = self.lexicon.extras_of(label)
                words = sorted([Extra(anchor, False), *extras], key=lambda extra: not extra.before)
                yield tuple(Extra(extra.word, True) for extra in words), forward

    def _choose_forms(
        self,
        source: Facts,
        nodes: list[Node],
        anchored: list[tuple[int, Core]],
        transfer: FeatureTransfer,
        without: Set[Part],
    ) -> None:
        table = np.array([(row, core.label, core.lemma) for row, core in anchored], dtype=np.int64)
        questions = _form_questions(self.lexicon, source, *table.reshape(-1, 3).T)
        scores = _ask(self.form_chooser, questions, without)
        kept, asked = _shortlists(scores, questions.count, MAX_WORDS, _FORMS[1] + 1)
        rows = ranges(questions.first, questions.count)[kept].tolist()
        seen: list[list[tuple[Word, float]]] = [[] for _ in anchored]
        for number, row, score in zip(asked.tolist(), rows, scores[kept].tolist(), strict=True):
            seen[number].append((self.lexicon.vocabulary.word(row), score))

        for (row, core), words in zip(anchored, seen, strict=True):
            if not words:
                core.forms = [Form(transfer.passed_through(nodes[row]), 0.0, 0)]
                continue
            forms = [Form(*each, transfer.mismatches(nodes[row], each[0])) for each in words]
            if forms[0].mismatches:
                forms = self._with_adapted(forms, transfer.adapted(nodes[row], forms[0].word))
            core.forms = _best(_pooled(forms), *_FORMS)

    def _with_adapted(self, forms: list[Form], adapted: Word) -> list[Form]:
        """Add the word that the source calls for. The rarer its lemma, the less it means that
        training never showed it."""
        unseen = 2 / (2 + self.lexicon.vocabulary.occurrences(adapted.lemma_key))
        shares = [(1 - unseen) * math.exp(form.score - 2 * form.mismatches) for form in forms]
        scores = [math.log(share / (sum(shares) + unseen)) for share in (*shares, unseen)]
        listed = zip([*forms, Form(adapted, 0.0, 0)], scores, strict=True)
        return [form._replace(score=score) for form, score in listed]

    def _choose_insertions(
        self, source: Facts, anchored: list[tuple[int, Core]], without: Set[Part]
    ) -> None:
        table = [
            (row, core.label, word.form_key, tag_key(word.pos, word.features))
            for row, core in anchored
            for word, _, _ in core.forms
        ]
        columns = np.array(table, dtype=np.int64).reshape(-1, 4).T
        questions = _insertion_questions(self.lexicon, source, *columns)
        matrix = _ask(self.insertion_chooser, questions, without).reshape(len(table), -1)
        if "insertions" in without:
            matrix[:] = np.where(np.array(self.insertion_labels) == NOTHING, 0, _FLOOR)
        scores = iter(matrix)
        for _, core in anchored:
            core.insertions = [next(scores) for _ in core.forms]

    def _options(self, cores: list[Core]) -> Iterator[Option]:
        least = -math.inf
        for core in cores:
            known = core.evidence
            if core.label == NOTHING:
                yield Option(known.lemma_choice, None, (), (), known, core.example)
            for form, insertions in zip(core.forms, core.insertions, strict=True):
                base = known.lemma_choice + form.score
                if base < least:
                    continue
                best = float(insertions.max())
                least = max(least, base + best - _OPTIONS[1])
                rows = np.flatnonzero(insertions >= max(best - _INSERTIONS[1], least - base))
                scored = sorted(zip(insertions[rows].tolist(), rows.tolist(), strict=True))
                for score, row in scored[-_INSERTIONS[0] :]:
                    evidence = Evidence(
                        *known[:3],
                        form.score,
                        score,
                        0.0,
                        0.0,
                        0.0,
                        0,
                        form.mismatches,
                        *known[-4:],
                    )
                    inserted = self.lexicon.extras_of(self.insertion_labels[row])
                    yield Option(
                        base + score, form.word, core.extras, inserted, evidence, core.example
                    )


def word_choice_lessons(
    pieces: Pieces, lexicon: Lexicon, word_rows: IntArray
) -> dict[str, Callable[[], Chooser]]:
    """A job that learns each chooser of `WordChoice`."""
    return {
        "core_chooser": partial(_learn_cores, pieces, lexicon),
        "insertion_chooser": partial(_learn_insertions, pieces, lexicon),
        "form_chooser": partial(_learn_forms, pieces, lexicon, word_rows),
    }


def _learn_cores(pieces: Pieces, lexicon: Lexicon) -> Chooser:
    headings, rows = lexicon.headings_of(pieces.source), pieces.informative
    entries = mix(*lexicon.entries.select("heading", "core").to_numpy().T)
    answers = KeyTable(entries).find(mix(headings, pieces.core))
    rows = rows[answers[rows] >= 0]
    questions = _core_questions(lexicon, pieces.source, rows, headings[rows])
    return Chooser.learn(
        questions, answers[rows] - questions.first, Schedule(steps=800_000, width=48)
    )


def _learn_forms(pieces: Pieces, lexicon: Lexicon, word_rows: IntArray) -> Chooser:
    place = word_rows - np.searchsorted(lexicon.vocabulary.lemmas, pieces.target.lemma)
    rows = pieces.linked[place[pieces.anchor[pieces.linked]] < MAX_WORDS]
    anchors = pieces.anchor[rows]
    questions = _form_questions(
        lexicon, pieces.source, rows, pieces.core[rows], pieces.target.lemma[anchors]
    )
    return Chooser.learn(questions, place[anchors], Schedule(steps=500_000))


def _learn_insertions(pieces: Pieces, lexicon: Lexicon) -> Chooser:
    answers = KeyTable(lexicon.insertions["label"].to_numpy()).find(pieces.insertion)
    rows = pieces.linked[answers[pieces.linked] >= 0]
    target, anchors = pieces.target, pieces.anchor[rows]
    questions = _insertion_questions(
        lexicon, pieces.source, rows, pieces.core[rows], target.form[anchors], target.tag[anchors]
    )
    return Chooser.learn(questions, answers[rows], Schedule(steps=700_000, width=64))


def _core_questions(lexicon: Lexicon, source: Facts, rows: IntArray, headings: Keys) -> Questions:
    context = source.surroundings_of(rows) | {"lemma": headings}
    return Questions(context, lexicon.core_candidates, *lexicon.entries_of(headings))


def _form_questions(
    lexicon: Lexicon, source: Facts, rows: IntArray, cores: Keys, lemmas: Keys
) -> Questions:
    context = {name: source.surroundings[name][rows] for name in _FORM_FACTS} | {"core": cores}
    vocabulary = lexicon.vocabulary
    return Questions(context, vocabulary.candidates, *runs_of(vocabulary.lemmas, lemmas, MAX_WORDS))


def _insertion_questions(
    lexicon: Lexicon, source: Facts, rows: IntArray, cores: Keys, forms: Keys, tags: Keys
) -> Questions:
    chosen = {"core": cores, "target form": forms, "target tag": tags}
    return Questions.among_all(source.surroundings_of(rows) | chosen, lexicon.insertion_candidates)


def _ask(chooser: Chooser, questions: Questions, without: Set[Part]) -> Floats:
    return (chooser.unlearned() if "context" in without else chooser).log_probabilities(questions)


def _pooled(forms: list[Form]) -> list[Form]:
    """Words with the same form pool their probability, under the likeliest features. Best first."""
    if len(forms) == 1:
        return forms
    pooled: dict[int, Form] = {}
    for form in sorted(forms, key=lambda form: -form.score):
        if (best := pooled.setdefault(form.word.form_key, form)) is not form:
            score = best.score + math.log1p(math.exp(form.score - best.score))
            pooled[form.word.form_key] = Form(best.word, score, best.mismatches)
    return sorted(pooled.values(), key=lambda form: -form.score)


def _passed(node: Node, score: float) -> Core:
    lemma = key_of(node.lemma.lower())
    return Core(lemma, lemma, (), Evidence(lemma_choice=score, passed=1))


def _shortlists(
    scores: Floats, counts: IntArray, most: int, margin: float
) -> tuple[IntArray, IntArray]:
    """The places of each question's best candidates, best first, and the question of each."""
    question = np.repeat(np.arange(len(counts)), counts)
    order = np.lexsort((-scores, question))
    first = np.repeat(np.cumsum(counts) - counts, counts)
    kept = (np.arange(len(order)) - first < most) & (scores[order] >= scores[order[first]] - margin)
    return order[kept], question[kept]


def _best(ranked: list[_Scored], most: int, margin: float) -> list[_Scored]:
    return [each for each in ranked[:most] if each.score >= ranked[0].score - margin]
