"""Networks that score a whole translation, word by word, given the source word behind each.

Two predict each target word, from the left and from the right, as in Devlin et al. (2014). One
predicts each source word from the target, and one which source word is translated next.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, NamedTuple, get_args

import numpy as np

from rulestore.models import Bags, Floats, Keys, key_of, mix
from rulestore.models.classifier import Rows
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.keys import distinct_rows
from rulestore.models.network import Network, Questions
from rulestore.models.pieces import Pieces
from rulestore.runtime.kernels import kernel
from rulestore.structures import BoolArray, IntArray

NetworkName = Literal["rightward", "leftward", "source", "order"]

#: Fewer target words than this teach a network nothing that pays.
LEAST_WORDS = 5_000
#: About how many words each network sees in training, and how often it may see each.
_SEEN, _MOST_EPOCHS = 1_800_000, 16
#: With fewer words than this it would learn them by heart, so it sees them half as often.
_FEW_WORDS = 30_000

#: The first tokens are marks: no word, a place outside the sentence, and then the steps.
_NO_WORD, _OUTSIDE, _STEPS = range(3)
_DISTANCES = np.array([1, 2, 3, 4, 5, 7, 10, 15])
_KINSHIPS = 7
_STEP_COUNT = (2 * len(_DISTANCES) + 1) * _KINSHIPS
_MARKS = _STEPS + 2 * _STEP_COUNT


class _Arrays(NamedTuple):
    """What the kernels read. Words are given as their tokens."""

    #: For each target word, and the bounds of each translation's.
    word: IntArray
    origin: IntArray
    inserted: BoolArray
    bounds: IntArray
    #: For each source row: its head, the bounds of its sentence, and its word.
    parent: IntArray
    first: IntArray
    end: IntArray
    source_word: IntArray
    #: The tokens of source row 0: as a node with its relation, and as its dependents.
    node: int
    dependents: int


@dataclass(frozen=True, eq=False)
class Outputs:
    """Translations, end to end. Each has an anchor at least."""

    source: FeatureExtractor
    #: (distinct words, 4): the keys of each one's form, lemma, tag and part of speech.
    words: Keys
    #: For each word of each translation: its row above, and the source row that it is for.
    word: IntArray
    origin: IntArray
    inserted: BoolArray
    sizes: IntArray

    @classmethod
    def of(cls, pieces: Pieces) -> Outputs:
        target, rows = pieces.target, np.flatnonzero(pieces.owner >= 0)
        words = _word_keys(target)[rows]
        first, word = distinct_rows(words)
        origin, sizes = pieces.owner[rows], np.bincount(target.treebank.sentence_of[rows])
        inserted = pieces.anchor[origin] != rows
        return cls(pieces.source, words[first], word, origin, inserted, sizes[sizes > 0])

    def questions(self, name: NetworkName) -> tuple[Bags, Rows, IntArray]:
        """The tokens; each question's slots and then its answer; and each one's translation."""
        tokens, arrays = self._tokens
        if name == "source":
            sizes = (arrays.end - arrays.first)[self.origin[arrays.bounds[:-1]]]
            _source_questions(arrays, table := np.empty((sizes.sum(), 11), np.int32))
        elif name == "order":
            sizes = np.add.reduceat(~self.inserted, arrays.bounds[:-1], dtype=np.int64)
            _order_questions(arrays, table := np.empty((sizes.sum(), 14), np.int32))
            tokens, table = self._with_moves(tokens, table)
        else:
            sizes, table = self.sizes, np.empty((len(self.word), 15), np.int32)
            _target_questions(arrays, 1 if name == "rightward" else -1, table)
        return tokens, table, np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def _tokens(self) -> tuple[Bags, _Arrays]:
        source, treebank = self.source, self.source.treebank
        words, below = _word_keys(source), source.forest.children(source.rows)
        first, source_word = distinct_rows(words)
        relation = mix(source.relation, source.parent < source.rows)
        dependents = _factors("source", np.column_stack([words[:, :2], relation])[below], 0, 1, 5)
        parts = [
            _factors("mark", np.arange(_MARKS)[:, None]),
            _factors("target", self.words),
            _factors("source", words[first]),
            _factors("source", np.column_stack([words, relation])),
        ]
        starts = np.cumsum(list(map(len, parts)))
        tokens = Bags.end_to_end(
            np.concatenate([each.ravel() for each in (*parts, dependents[:, 1:])]),
            np.concatenate(
                [np.full(*each.shape) for each in parts] + [2 * source.forest.child_counts]
            ),
        )
        return tokens, _Arrays(
            self.word + starts[0],
            np.ascontiguousarray(self.origin),
            self.inserted,
            np.append(0, np.cumsum(self.sizes)),
            source.parent,
            treebank.starts[treebank.sentence_of],
            (treebank.starts + treebank.sizes)[treebank.sentence_of],
            source_word + starts[1],
            int(starts[2]),
            int(starts[3]),
        )

    def _with_moves(self, tokens: Bags, table: Rows) -> tuple[Bags, Rows]:
        """An answer of the order network is a step, with the kind of node that it leads to."""
        source, step, row = self.source, table[:, -2].astype(np.int64), table[:, -1]
        kind = mix(source.relation, source.parent < source.rows, source.pos)
        first, move = distinct_rows(np.column_stack([step, kind[row]]))
        step, row = step[first], row[first]
        relation, pos = mix(source.relation[row], source.parent[row] < row), source.pos[row]
        way = mix(kind[row], step - _STEPS < _STEP_COUNT // 2)
        moves = _factors("move", np.column_stack([step, relation, pos, way]))
        table[:, -2] = len(tokens) + move
        sizes = np.append(tokens.sizes, np.full(*moves.shape))
        return Bags.end_to_end(np.append(tokens.keys, moves), sizes), table[:, :-1].copy()


@dataclass(frozen=True, eq=False)
class SentenceModels:
    rightward: Network
    leftward: Network
    source: Network
    order: Network

    def log_probabilities(self, name: NetworkName, outputs: Outputs) -> Floats:
        """For each translation. Those of one sentence ask mostly the same, which is asked once."""
        tokens, table, output = outputs.questions(name)
        first, same = distinct_rows(table)
        network: Network = getattr(self, name)
        scores = network.log_probabilities(Questions(tokens, table[first, :-1], table[first, -1]))
        return np.bincount(output, scores[same], len(outputs.sizes)).astype(float)


def sentence_model_jobs(pieces: Pieces) -> dict[str, Callable[[], Network]]:
    """A job that learns each network, the longest first. None if there is too little text."""
    if np.count_nonzero(pieces.owner >= 0) < LEAST_WORDS:
        return {}
    outputs = Outputs.of(pieces)
    return {name: partial(_learn, outputs, name) for name in get_args(NetworkName)}


def _learn(outputs: Outputs, name: NetworkName) -> Network:
    tokens, table, _ = outputs.questions(name)
    seen = _SEEN if name in ("rightward", "leftward") else _SEEN // 2
    epochs = min(seen / len(table), _MOST_EPOCHS / (1 + (len(outputs.word) < _FEW_WORDS)))
    return Network.learn(Questions(tokens, table[:, :-1], table[:, -1]), epochs)


def _word_keys(side: FeatureExtractor) -> Keys:
    return np.column_stack([side.form, side.lemma, side.tag, side.pos])


def _factors(name: str, columns: Keys, *numbers: int) -> Keys:
    """Keys that tell the columns apart, by their places or by the given numbers."""
    return mix(columns, key_of(name), np.array(numbers or range(columns.shape[1])))


@kernel()
def _step(parent: IntArray, here: int, before: int, distance: int) -> int:
    """The mark for going from one source row to another: how far, and how they are related."""
    up, earlier_up = parent[here], parent[before]
    if here == before:
        kinship = 1
    elif up == before:
        kinship = 2
    elif earlier_up == here:
        kinship = 3
    elif up == earlier_up:
        kinship = 4
    elif up >= 0 and parent[up] == before:
        kinship = 5
    else:
        kinship = 6 if earlier_up >= 0 and parent[earlier_up] == here else 0
    return _jump(distance) + kinship


@kernel()
def _jump(distance: int) -> int:
    size = 0
    while size < len(_DISTANCES) and _DISTANCES[size] <= abs(distance):
        size += 1
    return _STEPS + (len(_DISTANCES) + (size if distance > 0 else -size)) * _KINSHIPS


@kernel()
def _find_anchors(given: _Arrays, start: int, end: int, anchors: IntArray) -> None:
    """Sets where one translation has the anchor of each source row, or -1."""
    for row in range(given.first[given.origin[start]], given.end[given.origin[start]]):
        anchors[row] = -1
    for place in range(start, end):
        if not given.inserted[place]:
            anchors[given.origin[place]] = place


@kernel()
def _target_questions(given: _Arrays, way: int, table: Rows) -> None:
    word, origin, inserted, bounds, parent, first, last, _, node, dependents = given
    anchors = np.empty(len(parent), np.int64)
    for output in range(len(bounds) - 1):
        start, end = bounds[output], bounds[output + 1]
        _find_anchors(given, start, end, anchors)
        for place in range(start, end):
            here, head = origin[place], parent[origin[place]]
            for slot, offset in enumerate((0, -2, -1, 1, 2)):
                is_inside = first[here] <= here + offset < last[here]
                table[place, slot] = node + here + offset if is_inside else _OUTSIDE
            table[place, 5] = node + head if head >= 0 else _NO_WORD
            table[place, 6] = dependents + here
            table[place, 7], table[place, 8] = _NO_WORD, _OUTSIDE
            if start <= place - way < end:
                before = origin[place - way]
                is_done = (
                    inserted[place] and anchors[here] >= 0 and (place - anchors[here]) * way > 0
                )
                table[place, 7] = node + before
                table[place, 8] = _step(parent, here, before, here - before) + _STEP_COUNT * is_done
            is_known = head >= 0 and anchors[head] >= 0 and (place - anchors[head]) * way > 0
            table[place, 9] = word[anchors[head]] if is_known else _NO_WORD
            for back in range(1, 5):
                is_inside = start <= place - way * back < end
                table[place, 9 + back] = word[place - way * back] if is_inside else _NO_WORD
            table[place, 14] = word[place]


@kernel()
def _source_questions(given: _Arrays, table: Rows) -> None:
    """A dropped word is asked for at the anchor of the next word that has one."""
    word, origin, inserted, bounds, parent, first, last, source_word, node, _ = given
    anchors, number = np.empty(len(parent), np.int64), 0
    for output in range(len(bounds) - 1):
        start, end = bounds[output], bounds[output + 1]
        _find_anchors(given, start, end, anchors)
        before, stop = start - 1, last[origin[start]]
        for here in range(first[origin[start]], stop):
            following = here
            while following < stop and anchors[following] < 0:
                following += 1
            place = anchors[following] if following < stop else max(before, start)
            for slot, offset in enumerate((0, -3, -2, -1, 1, 2, 3)):
                is_inside = start <= place + offset < end
                table[number, slot] = word[place + offset] if is_inside else _OUTSIDE
            for back in (1, 2):
                is_inside = here - back >= first[here]
                table[number, 6 + back] = node + here - back if is_inside else _NO_WORD
            follows_extra = place > start and inserted[place - 1]
            table[number, 9] = _jump(place - before) + (anchors[here] < 0) + 2 * follows_extra
            table[number, 10], before, number = source_word[here], place, number + 1


@kernel()
def _order_questions(given: _Arrays, table: Rows) -> None:
    """The last two columns are the step to each anchor's source row, and that row."""
    word, origin, inserted, bounds, parent, first, last, _, node, dependents = given
    number = 0
    for output in range(len(bounds) - 1):
        start, stop = first[origin[bounds[output]]], last[origin[bounds[output]]]
        before, earlier, step, written, head = start - 1, -1, _NO_WORD, _NO_WORD, start
        while parent[head] >= 0:
            head = parent[head]
        for place in range(bounds[output], bounds[output + 1]):
            if inserted[place]:
                continue
            here = origin[place]
            for slot, offset in enumerate((0, -2, -1, 1, 2, 3)):
                is_inside = start <= before + offset < stop
                table[number, slot] = node + before + offset if is_inside else _OUTSIDE
            table[number, 6] = node + earlier if earlier >= start else _NO_WORD
            table[number, 7] = node + head if head >= 0 else _NO_WORD
            table[number, 8] = dependents + before if before >= start else _NO_WORD
            table[number, 9] = dependents + head if head >= 0 else _NO_WORD
            table[number, 10], table[number, 11] = step, written
            step = _step(parent, here, before if before >= start else here, here - before)
            table[number, 12], table[number, 13] = step, here
            earlier, before, head, written = before, here, parent[here], word[place]
            number += 1
