"""The pieces that each input node may become, scored in its context.

Three classifiers run in turn: for the core, the anchor's features and form, and the insertion.
"""

import math
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from rulestore.models import (
    Classifier,
    Instances,
    Keys,
    KeyTable,
    Schedule,
    key_of,
    runs_of,
    shortlists,
)
from rulestore.models.extractor import FeatureExtractor, tag_key
from rulestore.models.feature_transfer import FeatureTransfer
from rulestore.models.lexical.cores import Core, CoreChoice, Form, learn_cores
from rulestore.models.lexical.lexicon import Extra, Lexicon
from rulestore.models.pieces import NOTHING, Pieces
from rulestore.models.vocabulary import MAX_WORDS
from rulestore.models.words import TargetWord
from rulestore.runtime.choices import Part
from rulestore.structures import IntArray, Node, ranges

#: At each stage: the most alternatives kept, and how far below the best they may score.
_FORMS, _INSERTIONS, _OPTIONS = (4, 4.5), (6, 5.5), (24, 8.0)
_RULED_OUT = -18.0

_FORM_FEATURES = (
    *("form", "ending", "pos", "features", "relation", "frame", "previous", "next", "next tag"),
    *("parent", "parent tag", "parent relation", "children", "child relations", "before phrase"),
)


class LexicalChoice(NamedTuple):
    """A piece for one source node."""

    source: Node
    has_dependents: bool
    core: Core
    #: The anchor. A dropped node has none.
    form: Form | None = None
    insertion: tuple[Extra, ...] = ()
    insertion_score: float = 0.0

    @property
    def dropped(self) -> bool:
        return self.core.label == NOTHING

    @property
    def score(self) -> float:
        return self.core.score + (self.form.score if self.form else 0.0) + self.insertion_score


_Scored = TypeVar("_Scored", LexicalChoice, Form)


class NodeChoices(NamedTuple):
    """What the classifiers say of one node. Both lists have the best first."""

    cores: list[Core]
    options: list[LexicalChoice]


@dataclass(frozen=True, eq=False)
class WordChoice:
    cores: CoreChoice
    form_classifier: Classifier
    insertion_classifier: Classifier

    @property
    def lexicon(self) -> Lexicon:
        return self.cores.lexicon

    @cached_property
    def insertion_labels(self) -> list[int]:
        return self.lexicon.insertions["label"].to_list()

    def choose(
        self,
        source: FeatureExtractor,
        nodes: list[Node],
        transfer: FeatureTransfer,
        without: Set[Part],
    ) -> list[NodeChoices]:
        cores_of = self.cores.choose(source, nodes, without)
        anchored = [
            (row, core)
            for row, cores in enumerate(cores_of)
            for core in cores
            if core.label != NOTHING
        ]
        self._choose_forms(source, nodes, anchored, transfer, without)
        self._choose_insertions(source, anchored, without)
        choices, has_dependents = [], (source.forest.child_counts > 0).tolist()
        for node, is_head, cores in zip(nodes, has_dependents, cores_of, strict=True):
            options = sorted(self._options(node, is_head, cores), key=lambda option: -option.score)
            best = _best(options, *_OPTIONS)
            # A translation needs a word, so every node keeps an option that has one.
            if not any(option.form for option in best):
                best.append(next(option for option in options if option.form))
            choices.append(NodeChoices(cores, best))
        return choices

    def _choose_forms(
        self,
        source: FeatureExtractor,
        nodes: list[Node],
        anchored: list[tuple[int, Core]],
        transfer: FeatureTransfer,
        without: Set[Part],
    ) -> None:
        table = np.array([(row, core.label, core.lemma) for row, core in anchored], dtype=np.int64)
        instances = _form_instances(self.lexicon, source, *table.reshape(-1, 3).T)
        scores = self.form_classifier.log_probabilities(instances, prior_only="context" in without)
        kept, asked = shortlists(scores, instances.sizes, MAX_WORDS, _FORMS[1] + 1)
        rows = ranges(instances.first, instances.sizes)[kept].tolist()
        seen: list[list[tuple[TargetWord, float]]] = [[] for _ in anchored]
        for number, row, score in zip(asked.tolist(), rows, scores[kept].tolist(), strict=True):
            seen[number].append((self.lexicon.vocabulary.word(row), score))

        for (row, core), words in zip(anchored, seen, strict=True):
            if not words or (core.passed and words[0][0].form is not None):
                core.forms = [_as_written(nodes[row], words, transfer)]
                continue
            forms = [Form(*each, transfer.mismatches(nodes[row], each[0])) for each in words]
            if forms[0].mismatches:
                forms = self._with_adapted(forms, transfer.adapted(nodes[row], forms[0].word))
            core.forms = _best(_pooled(forms), *_FORMS)

    def _with_adapted(self, forms: list[Form], adapted: TargetWord) -> list[Form]:
        """Add the word that the source calls for. The rarer its lemma, the less it means that
        training never showed it."""
        unseen = 2 / (2 + self.lexicon.vocabulary.occurrences(adapted.lemma_key))
        shares = [(1 - unseen) * math.exp(form.score - 2 * form.mismatches) for form in forms]
        scores = [math.log(share / (sum(shares) + unseen)) for share in (*shares, unseen)]
        listed = zip([*forms, Form(adapted, 0.0, 0)], scores, strict=True)
        return [form._replace(score=score) for form, score in listed]

    def _choose_insertions(
        self, source: FeatureExtractor, anchored: list[tuple[int, Core]], without: Set[Part]
    ) -> None:
        table = [
            (row, core.label, word.form_key, tag_key(word.pos, word.features))
            for row, core in anchored
            for word, _, _ in core.forms
        ]
        columns = np.array(table, dtype=np.int64).reshape(-1, 4).T
        instances = _insertion_instances(self.lexicon, source, *columns)
        matrix = self.insertion_classifier.log_probabilities(
            instances, prior_only="context" in without
        )
        matrix = matrix.reshape(len(table), -1)
        if "insertions" in without:
            matrix[:] = np.where(np.array(self.insertion_labels) == NOTHING, 0, _RULED_OUT)
        scores = iter(matrix)
        for _, core in anchored:
            core.insertions = [next(scores) for _ in core.forms]

    def _options(self, node: Node, is_head: bool, cores: list[Core]) -> Iterator[LexicalChoice]:
        least = -math.inf
        for core in cores:
            if core.label == NOTHING:
                yield LexicalChoice(node, is_head, core)
            for form, insertions in zip(core.forms, core.insertions, strict=True):
                base = core.score + form.score
                if base < least:
                    continue
                best = float(insertions.max())
                least = max(least, base + best - _OPTIONS[1])
                rows = np.flatnonzero(insertions >= max(best - _INSERTIONS[1], least - base))
                scored = sorted(zip(insertions[rows].tolist(), rows.tolist(), strict=True))
                for score, row in scored[-_INSERTIONS[0] :]:
                    inserted = self.lexicon.extras_of(self.insertion_labels[row])
                    yield LexicalChoice(node, is_head, core, form, inserted, score)


def word_choice_jobs(
    pieces: Pieces, lexicon: Lexicon, word_rows: IntArray
) -> dict[str, Callable[[], Classifier]]:
    """A job that learns each classifier of `WordChoice`."""
    return {
        "core": partial(learn_cores, pieces, lexicon),
        "insertion": partial(_learn_insertions, pieces, lexicon),
        "form": partial(_learn_forms, pieces, lexicon, word_rows),
    }


def _learn_forms(pieces: Pieces, lexicon: Lexicon, word_rows: IntArray) -> Classifier:
    place = word_rows - np.searchsorted(lexicon.vocabulary.lemmas, pieces.target.lemma)
    rows = pieces.linked[place[pieces.anchor[pieces.linked]] < MAX_WORDS]
    anchors = pieces.anchor[rows]
    instances = _form_instances(
        lexicon, pieces.source, rows, pieces.core[rows], pieces.target.lemma[anchors]
    )
    return Classifier.learn(instances, place[anchors], Schedule(steps=500_000))


def _learn_insertions(pieces: Pieces, lexicon: Lexicon) -> Classifier:
    answers = KeyTable(lexicon.insertions["label"].to_numpy()).find(pieces.insertion)
    rows = pieces.linked[answers[pieces.linked] >= 0]
    target, anchors = pieces.target, pieces.anchor[rows]
    instances = _insertion_instances(
        lexicon, pieces.source, rows, pieces.core[rows], target.form[anchors], target.tag[anchors]
    )
    return Classifier.learn(instances, answers[rows], Schedule(steps=700_000, width=64))


def _form_instances(
    lexicon: Lexicon, source: FeatureExtractor, rows: IntArray, cores: Keys, lemmas: Keys
) -> Instances:
    context = {name: source.surroundings[name][rows] for name in _FORM_FEATURES} | {"core": cores}
    vocabulary = lexicon.vocabulary
    return Instances(context, vocabulary.candidates, *runs_of(vocabulary.lemmas, lemmas, MAX_WORDS))


def _insertion_instances(
    lexicon: Lexicon, source: FeatureExtractor, rows: IntArray, cores: Keys, forms: Keys, tags: Keys
) -> Instances:
    chosen = {"core": cores, "target form": forms, "target tag": tags}
    return Instances.among_all(source.surroundings_of(rows) | chosen, lexicon.insertion_candidates)


def _as_written(
    node: Node, seen: list[tuple[TargetWord, float]], transfer: FeatureTransfer
) -> Form:
    """A passed word. Of the target words with its lemma, one with its form lends it its tag."""
    form = key_of((node.form or node.lemma).lower())
    like = max((word for word, _ in seen), key=lambda word: word.form_key == form, default=None)
    return Form(transfer.passed_through(node, like), 0.0, 0)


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


def _best(ranked: list[_Scored], most: int, margin: float) -> list[_Scored]:
    return [each for each in ranked[:most] if each.score >= ranked[0].score - margin]
