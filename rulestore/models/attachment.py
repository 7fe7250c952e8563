"""Heads and relations for the words of a translation.

Back-off hangs each piece where its source node hung, but languages differ in that, and a dropped
head leaves its dependents loose. Two classifiers, which see both the target words and the source
nodes behind them, decide where each word goes and with what relation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import polars as pl

from rulestore.models import (
    Candidates,
    Classifier,
    Context,
    Floats,
    Instances,
    Keys,
    KeyTable,
    Schedule,
    keys_of,
    mix,
    pick,
)
from rulestore.models.extractor import FeatureExtractor, bucket
from rulestore.models.pieces import Pieces
from rulestore.runtime.kernels import kernel
from rulestore.runtime.memory import memory_budget
from rulestore.structures import TOP, BoolArray, IntArray, ranges

#: A word's head is at most this many words away, unless it is the one that transfer gave.
_REACH = 12
#: The most words to learn from, and the share of the memory limit that each one needs.
_MOST_WORDS, _WORD_BYTES = 250_000, 12_000
_MOST_RELATIONS = 100
#: Each of a head's dependents sees the others, which without a bound takes quadratic time.
_MOST_SISTERS = 50
#: Added to the log probability of an edge that back-off proposes, that a stored rule does, and
#: that a pin or a stored sentence has fixed.
_BONUSES, FIXED = np.array([0.5, 2.0, 1e4]), 2
#: The head of a word that has none yet.
_OPEN = -2


@dataclass(frozen=True, eq=False)
class TransferredWords:
    """Target words in order, each with the source row that it came from or was inserted for."""

    source: FeatureExtractor
    target: FeatureExtractor
    origin: IntArray
    inserted: BoolArray

    @cached_property
    def projected(self) -> IntArray:
        """For each word, the head that the source tree implies, or -1."""
        anchor = np.full(len(self.source) + 1, -1)
        anchor[self.origin[~self.inserted]] = self.target.rows[~self.inserted]
        nearest = np.append(self.source.forest.nearest_marked(anchor[:-1] >= 0), -1)
        return anchor[
            nearest[np.where(self.inserted, self.origin, self.source.parent[self.origin])]
        ]

    @cached_property
    def source_relation(self) -> Keys:
        return np.where(self.inserted, 1, self.source.relation[self.origin])

    def words(self, rows: IntArray) -> dict[str, Keys]:
        source, target, origin = self.source, self.target, self.origin[rows]
        return {
            "form": target.form[rows],
            "tag": target.tag[rows],
            "pos": target.pos[rows],
            "previous": target.beside(target.form, -1, rows),
            "next": target.beside(target.form, 1, rows),
            **{f"tag {at}": target.beside(target.tag, at, rows) for at in (-2, -1, 1, 2)},
            **{f"pos {at}": target.beside(target.pos, at, rows) for at in (-4, -3, 3)},
            "source relation": self.source_relation[rows],
            "source tag": source.tag[origin],
            "source frame": source.dependent_relations[origin],
            "source parent": source.above(source.lemma)[origin],
            "projected head": pick(target.tag, self.projected[rows]),
        }

    def kinship(self, rows: IntArray, heads: IntArray) -> Keys:
        """How each word stands to a head in the projected tree."""
        up = np.append(self.projected, -2)
        tests = [
            up[rows] == heads,
            up[up[rows]] == heads,
            up[heads] == rows,
            up[heads] == up[rows],
            up[up[heads]] == up[rows],
            up[heads] == up[up[rows]],
        ]
        return np.select(tests, range(2, 2 + len(tests)), 1)

    def head_instances(self, rows: IntArray, proposed: IntArray) -> tuple[Instances, IntArray]:
        """Also gives each candidate's row. The first of a word's candidates is -1, the top."""
        target = self.target
        sentence = target.treebank.sentence_of[rows]
        start = target.treebank.starts[sentence]
        first = np.maximum(start, rows - _REACH)
        end = np.minimum(start + target.treebank.sizes[sentence], rows + _REACH + 1)
        far = (proposed >= 0) & (np.abs(proposed - rows) > _REACH)
        count = end - first + far
        runs = np.cumsum(count) - count
        heads, words = ranges(first - 1, count), np.repeat(rows, count)
        heads += heads >= words
        heads[runs], heads[(runs + count - 1)[far]] = -1, proposed[far]

        side = np.where(heads < 0, 0, np.sign(heads - words))
        kinship, pos = self.kinship(words, heads), pick(target.pos, heads)
        features = {
            "lemma": pick(target.lemma, heads),
            "tag": mix(pick(target.tag, heads), side),
            "distance": mix(bucket(heads - words) * (heads >= 0), pos),
            "kinship": mix(kinship, pos, side),
            "source relation": mix(pick(self.source_relation, heads), side, kinship == 2),
            "between": mix(self._like_head_between(words, heads) * side, pos),
            "before": mix(
                pick(target.beside(target.pos, -1), heads),
                pick(target.beside(target.pos, 1), heads),
                pos,
                side,
            ),
            "opens": mix(pick(self._opening, heads), side),
        }
        candidates = Candidates(features, 2.0 * (kinship == 2))
        context = self.words(rows) | {"opens": self._opening[rows]}
        return Instances(context, candidates, runs, count), heads

    @cached_property
    def _opening(self) -> Keys:
        """The first word of each word's phrase in the projected tree, as far as one level down."""
        first = np.append(self.target.rows, 0)
        np.minimum.at(first, self.projected, self.target.rows)
        return np.where(first[:-1] == self.target.rows, 1, self.target.form[first[:-1]])

    def _like_head_between(self, words: IntArray, heads: IntArray) -> IntArray:
        """1, 2 or 3: one more than the words between the two with the head's part of speech."""
        _, pos = np.unique(self.target.pos, return_inverse=True)
        rank = np.empty(len(pos), dtype=np.int64)
        keys = pos * len(pos) + self.target.rows
        rank[np.argsort(keys)] = self.target.rows
        beside = np.searchsorted(np.sort(keys), pos[heads] * len(pos) + words + (heads > words))
        return np.minimum(np.abs(rank[heads] - beside) + (heads > words), 3)


@dataclass(frozen=True, eq=False)
class Relations:
    """The target relations, and how often each source relation becomes each of them."""

    top: str
    names: pl.DataFrame
    source_relations: Keys
    #: A row of log counts for each source relation, and a last row for any other.
    priors: Floats

    @classmethod
    def count(cls, pieces: Pieces) -> Relations:
        target = pieces.target

        def commonest(rows: BoolArray) -> pl.DataFrame:
            counts = target.treebank.nodes["relation"].filter(rows).value_counts()
            return counts.sort("count", "relation", descending=[True, False])

        names = commonest(target.parent >= 0).head(_MOST_RELATIONS)
        rows, answers = _labelled(pieces, names)
        sources = _training_words(pieces).source_relation[rows]
        source_relations, source_of = np.unique(sources, return_inverse=True)
        counts = np.zeros((len(source_relations) + 1, len(names)))
        np.add.at(counts, (source_of, answers), 1)
        overall = counts.sum(axis=0) + 0.5
        priors = np.log(counts + overall / overall.sum())
        return cls(commonest(target.parent < 0)["relation"][0], names, source_relations, priors)

    def instances(self, words: TransferredWords, rows: IntArray) -> Instances:
        target, heads = words.target, words.target.parent[rows]
        context: Context = {
            **words.words(rows),
            "head": target.lemma[heads],
            "head tag": mix(target.tag[heads], heads < rows),
            "distance": bucket(heads - rows),
            "kinship": mix(words.kinship(rows, heads), words.source_relation[rows]),
            "children": target.below(target.lemma)[rows],
            "sisters": target.below(target.pos)[heads].cut_to(_MOST_SISTERS),
            "head is top": 1 + 2 * (target.parent[heads] < 0),
        }
        kinds, count = self.priors.shape
        features = {"relation": np.tile(keys_of(self.names["relation"]), kinds)}
        first = KeyTable(self.source_relations).find(words.source_relation[rows]) % kinds * count
        candidates = Candidates(features, self.priors.ravel())
        return Instances(context, candidates, first.astype(np.int64), np.full(len(rows), count))


@dataclass(frozen=True, eq=False)
class Attachment:
    relations: Relations
    head_classifier: Classifier
    relation_classifier: Classifier

    def heads(
        self, words: TransferredWords, firmness: IntArray, articles: BoolArray, trust: float
    ) -> IntArray:
        """A head within its sentence for each word. Each sentence becomes one tree.

        `firmness` says of each word's present edge whether a rule gave it, or even `FIXED` it.
        """
        target, sentence = words.target, words.target.treebank.sentence_of
        instances, heads = words.head_instances(target.rows, target.parent)
        rows = np.repeat(target.rows, instances.sizes)
        bonus = _BONUSES[firmness][rows] / trust * (heads == target.parent[rows])
        order = np.argsort(
            -self.head_classifier.log_probabilities(instances) - bonus, kind="stable"
        )
        chosen = np.full(len(target), _OPEN)
        _span(rows[order], heads[order], sentence, articles & (firmness < FIXED), articles, chosen)
        return np.where(chosen < 0, TOP, chosen - target.treebank.starts[sentence])

    def label(self, words: TransferredWords, banned: Iterable[tuple[int, str]]) -> list[str]:
        """The likeliest relation of each word to the head that it has, but for those banned."""
        names = self.relations.names["relation"]
        if names.is_empty():
            return ["dep"] * len(words.target)
        instances = self.relations.instances(words, words.target.rows)
        scores = self.relation_classifier.log_probabilities(instances).reshape(-1, len(names))
        for row, relation in banned:
            scores[row, (names == relation).to_numpy()] = -np.inf
        return names[scores.argmax(axis=1)].to_list()


def attachment_jobs(pieces: Pieces, relations: Relations) -> dict[str, Callable[[], Classifier]]:
    """A job that learns each classifier of `Attachment`."""
    return {
        "head": partial(_learn_heads, pieces),
        "relation": partial(_learn_relations, pieces, relations),
    }


def _training_words(pieces: Pieces) -> TransferredWords:
    inserted = pieces.anchor[pieces.owner] != pieces.target.rows
    return TransferredWords(pieces.source, pieces.target, pieces.owner, inserted)


def _thinned(rows: IntArray) -> IntArray:
    most = min(len(rows), _MOST_WORDS, memory_budget() // _WORD_BYTES)
    return rows[np.linspace(0, len(rows) - 1, most).astype(np.int64)]


def _learn_heads(pieces: Pieces) -> Classifier:
    words, target = _training_words(pieces), pieces.target
    near = (np.abs(target.parent - target.rows) <= _REACH) | (target.parent < 0)
    rows = _thinned(
        np.flatnonzero((pieces.owner >= 0) & (near | (target.parent == words.projected)))
    )
    instances, heads = words.head_instances(rows, words.projected[rows])
    answers = np.flatnonzero(heads == np.repeat(target.parent[rows], instances.sizes))
    return Classifier.learn(
        instances, answers - instances.first, Schedule(steps=500_000, dropout=0.15)
    )


def _learn_relations(pieces: Pieces, relations: Relations) -> Classifier:
    rows, answers = map(_thinned, _labelled(pieces, relations.names))
    instances = relations.instances(_training_words(pieces), rows)
    return Classifier.learn(instances, answers, Schedule(steps=400_000, dropout=0.15))


def _labelled(pieces: Pieces, names: pl.DataFrame) -> tuple[IntArray, IntArray]:
    """The target rows that teach a relation, and the number of each one's relation."""
    answers = KeyTable(keys_of(names["relation"])).find(pieces.target.relation)
    rows = np.flatnonzero((pieces.owner >= 0) & (pieces.target.parent >= 0) & (answers >= 0))
    return rows, answers[rows].astype(np.int64)


@kernel()
def _span(
    words: IntArray,
    heads: IntArray,
    sentences: IntArray,
    wary: BoolArray,
    articles: BoolArray,
    chosen: IntArray,
) -> None:
    """Take the edges in order, but for any that gives a second head, top or article, or a cycle."""
    highest, tops = np.arange(len(chosen)), np.full(len(chosen), _OPEN)
    has_article = np.zeros(len(chosen), np.bool_)
    for edge in range(len(words)):
        word, head = words[edge], heads[edge]
        if chosen[word] != _OPEN or (head >= 0 and wary[word] and has_article[head]):
            continue
        if head < 0:
            if tops[sentences[word]] == _OPEN:
                tops[sentences[word]], chosen[word] = word, -1
            continue
        above = head
        while highest[above] != above:
            highest[above] = highest[highest[above]]
            above = highest[above]
        if above != word:
            chosen[word], highest[word] = head, above
            has_article[head] |= articles[word]
    for word in range(len(chosen)):
        if chosen[word] == _OPEN:
            chosen[word] = tops[sentences[word]]
