"""Markers: the words and features that tell a node's relation, as prepositions and cases do.

They are learned for each side from its own trees, so no tag or language is named.
"""

from statistics import mode
from typing import NamedTuple

import numpy as np

from rulestore.open_rules.entries.coding import CodedSide, Symbols
from rulestore.open_rules.matching import members
from rulestore.structures import BoolArray, IntArray

#: Given the part of speech, the relation must remove this share of the doubt about a marker.
_TELLING = 0.2
#: Marking words are few: this many lemmas make up four fifths of those with their relation.
_CLOSED_CLASS = 25
#: One in this many nodes must have a kind of marker, or chance would pass for telling.
_RAREST = 100
#: Of marking words, this share at least have no dependents.
_LEAVES = 0.75
#: A feature's value goes without saying if this share of a relation's nodes have it.
_GOES_WITH = 2 / 3
#: So does a word such as an article, at this share of the nodes with its heads' part of speech.
_DEFAULT = 0.5

_TEXTS = 1 << 30


def word_marker(relation: IntArray, lemma: IntArray) -> IntArray:
    return (relation * _TEXTS + lemma) * 2 + 1


def feature_marker(attribute: IntArray, value: IntArray) -> IntArray:
    return (attribute * _TEXTS + value) * 2


def name_of(marker: int) -> int:
    """Its relation, or its attribute."""
    return marker // 2 // _TEXTS


def read_marker(marker: int, symbols: Symbols) -> tuple[bool, str, str]:
    """Whether it is a word; and its relation and lemma, or its attribute and value."""
    name, value = divmod(marker // 2, _TEXTS)
    return bool(marker % 2), symbols.texts[name], symbols.texts[value]


class Marked(NamedTuple):
    """The markers of one side's nodes. Two arrays are (markers,), sorted by node."""

    #: (nodes + 1,): where each node's markers start.
    starts: IntArray
    #: Each node also has the marker 0, which says nothing.
    marker: IntArray
    #: False for a word that has a link.
    is_unlinked: BoolArray
    #: (nodes,): the one marker that describes the node best, or 0; and the best of its features.
    chief: IntArray
    chief_feature: IntArray
    #: Those of the words that are markers.
    relations: IntArray

    def of(self, rows: IntArray) -> tuple[IntArray, IntArray, BoolArray]:
        which, places = members(self.starts, rows)
        return which, self.marker[places], self.is_unlinked[places]


class Markers:
    """Which relations and attributes are those of markers, most telling first."""

    def __init__(self, sample: CodedSide) -> None:
        words = np.flatnonzero((sample.head >= 0) & sample.symbols.has_letters[sample.lemma])
        closed = [
            relation
            for relation in np.unique(sample.relation[words])
            if _could_mark(sample, words[sample.relation[words] == relation])
        ]
        words = words[np.isin(sample.relation[words], closed)]
        self.relations = _telling(
            sample, sample.head[words], sample.relation[words], sample.lemma[words]
        )
        row, attribute, value = sample.features(np.arange(len(sample)))
        self.attributes = _telling(sample, row, attribute, value)
        self._relation_set = set(self.relations.tolist())
        self._defaults = np.zeros(0, np.int64)
        features = feature_marker(attribute, value)
        shares = group_sizes(features) / group_sizes(attribute)
        self._shares = dict(zip(features.tolist(), shares.tolist(), strict=True))
        is_cited = sample.symbols.is_citation_form[sample.word[row]]
        cited = features[is_cited & np.isin(attribute, self.attributes[:1])].tolist()
        #: The value of the most telling attribute that marks nothing: that of citation forms.
        self.unmarked: int = mode(cited) if cited else 0

        chief = self.mark(sample).chief
        inflected = np.flatnonzero((chief > 0) & (chief % 2 == 0))
        relation, marker = sample.relation[inflected], chief[inflected]
        is_usual = group_sizes(relation, marker) >= _GOES_WITH * group_sizes(
            relation, marker // 2 // _TEXTS
        )
        self._defaults = np.unique(mixed(relation, marker)[is_usual])

    def has_relation(self, relation: int) -> bool:
        return relation in self._relation_set

    def share_of(self, feature: int) -> float:
        """Among the nodes that have its attribute."""
        share: float = self._shares.get(feature, 0)
        return share

    def mark(self, side: CodedSide) -> Marked:
        every = np.arange(len(side))
        words = np.flatnonzero(np.isin(side.relation, self.relations) & (side.head >= 0))
        words = words[side.symbols.has_letters[side.lemma[words]]]
        inflected, attribute, value = side.features(every)
        kept = np.isin(attribute, self.attributes)
        node = np.concatenate([side.head[words], inflected[kept], every])
        names = np.concatenate([side.relation[words], -attribute[kept], np.zeros_like(every)])
        marker = np.concatenate(
            [
                word_marker(side.relation[words], side.lemma[words]),
                feature_marker(attribute[kept], value[kept]),
                np.zeros_like(every),
            ]
        )
        preferred = np.concatenate([self.relations, -self.attributes, [0]])
        order = np.argsort(preferred)
        rank = order[np.searchsorted(preferred[order], names)]
        order = np.argsort(node * len(preferred) + rank, kind="stable")
        is_unlinked = np.r_[side.partner[words] < 0, np.ones(len(node) - len(words), bool)]
        starts = np.r_[0, np.cumsum(np.bincount(node, minlength=len(side)))]
        chief = marker[order[starts[:-1]]]
        # A node's words come before its features.
        chief_feature = marker[
            order[starts[:-1] + np.bincount(side.head[words], minlength=len(side))]
        ]
        for best in (chief, chief_feature):
            best[np.isin(mixed(side.relation, best), self._defaults) | (best == self.unmarked)] = 0
        return Marked(
            starts, marker[order], is_unlinked[order], chief, chief_feature, self.relations
        )


def mixed(*columns: IntArray) -> IntArray:
    """One number for each row of some columns. Unlike rows all but never get the same one."""
    key = columns[0].astype(np.int64)
    for column in columns[1:]:
        key = (key ^ (key >> 29)) * 0x2545F4914F6CDD1D + column
    return key


def _could_mark(side: CodedSide, words: IntArray) -> bool:
    counts = np.sort(np.unique(side.lemma[words], return_counts=True)[1])
    heads = np.count_nonzero(side.pos == np.bincount(side.pos[side.head[words]]).argmax())
    is_closed = counts[-_CLOSED_CLASS:].sum() >= 0.8 * len(words)
    are_leaves = side.matcher.is_leaf(words).mean() >= _LEAVES
    return bool(is_closed and are_leaves and counts[-1] < _DEFAULT * heads)


def _telling(side: CodedSide, nodes: IntArray, names: IntArray, values: IntArray) -> IntArray:
    """The names whose values at these nodes go with the nodes' relations."""
    scores = {}
    of_pos, with_relation = _entropy(side.pos), _entropy(side.pos, side.relation)
    for name, count in zip(*np.unique(names, return_counts=True), strict=True):
        if count * _RAREST >= len(side):
            value = np.zeros(len(side), np.int64)
            value[nodes[names == name]] = values[names == name]
            doubt = _entropy(side.pos, value) - of_pos
            left = _entropy(side.pos, side.relation, value) - with_relation
            if doubt - left > _TELLING * doubt + 1e-9:
                scores[name] = doubt - left
    return np.array(sorted(scores, key=lambda name: -scores[name]), np.int64)


def _entropy(*columns: IntArray) -> float:
    shares = np.unique(mixed(*columns), return_counts=True)[1] / max(len(columns[0]), 1)
    return float(-(shares * np.log(shares)).sum())


def group_sizes(*columns: IntArray) -> IntArray:
    _, groups, sizes = np.unique(mixed(*columns), return_inverse=True, return_counts=True)
    return sizes[groups]
