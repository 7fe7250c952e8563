"""Cuts each target tree into one piece for each source node, whatever the rule roots are.

A piece has an *anchor*, the linked word. Its *core* is the anchor with the unlinked content words
that stand beside it, as in "safety vest". Its *insertion* is the unlinked function words that
belong to it, wherever they stand, as in "from the ... flight". An unlinked source node has none.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from rulestore.alignment.leftovers import link_leftovers
from rulestore.models import Floats, Keys, key_of, mix, occurrences, pick
from rulestore.models.extractor import FeatureExtractor, has_forms
from rulestore.models.vocabulary import Vocabulary
from rulestore.structures import BoolArray, IntArray, Pairs

#: The label of an empty core or insertion.
NOTHING = key_of("\n<nothing>")

#: An unlinked word is a function word if it makes up this share of all unlinked words.
_FUNCTION_SHARE = 0.002
#: What a link counts for that is not the store's own, and one that a user added.
_GUESSED_LINK, _CORRECTED_LINK = 0.8, 3.0
#: How likely an unlinked word is to go with its neighbour in the tree, its left one, its right one.
_OWNER_PRIOR = np.array([0.7, 0.1, 0.2])


class Role(IntEnum):
    """Where a word of a piece hangs."""

    UNDER_ANCHOR = 0
    OVER_ANCHOR = 1
    BESIDE_ANCHOR = 2


@dataclass(frozen=True, eq=False)
class Pieces:
    source: FeatureExtractor
    target: FeatureExtractor
    # For each source row: its anchor's row or -1, and its two labels.
    anchor: IntArray
    core: Keys
    insertion: Keys
    # For each target row: the source row that it belongs to or -1, and its part in the piece.
    owner: IntArray
    in_core: BoolArray
    in_insertion: BoolArray
    #: For each source row: how far its link, or its having none, can be trusted.
    weight: Floats

    @cached_property
    def vocabulary(self) -> tuple[Vocabulary, IntArray]:
        """With each target row's word."""
        return Vocabulary.count(self.target)

    def of_first(self, pairs: Pairs) -> "Pieces":
        """Those of the pairs that these begin with."""
        source, target = FeatureExtractor(pairs.source), FeatureExtractor(pairs.target)
        own = (each[: len(source)] for each in (self.anchor, self.core, self.insertion))
        other = (each[: len(target)] for each in (self.owner, self.in_core, self.in_insertion))
        return Pieces(source, target, *own, *other, self.weight[: len(source)])  # type: ignore[call-arg, arg-type]

    def relation(self, row: int) -> str:
        return self.target.treebank.nodes["relation"][row]

    @property
    def linked(self) -> IntArray:
        return np.flatnonzero(self.anchor >= 0)

    @cached_property
    def informative(self) -> IntArray:
        """The source rows of the pairs that have a link. The others say nothing of any word."""
        sentence = self.source.treebank.sentence_of
        return np.flatnonzero(np.isin(sentence, sentence[self.linked]))


def cut_pieces(pairs: Pairs) -> Pieces:
    source, target = FeatureExtractor(pairs.source), FeatureExtractor(pairs.target)
    anchor = np.full(len(source), -1)
    anchor[pairs.link_rows[0]] = pairs.link_rows[1]
    given = anchor.copy()
    link_leftovers(pairs.source, pairs.target, anchor)
    # What a user has corrected stays as it is.
    is_corrected = np.isin(pairs.source.sentence_of, pairs.corrections["pair"].to_numpy())
    anchor[is_corrected] = given[is_corrected]
    weight = np.where(anchor == given, 1.0, _GUESSED_LINK)
    weight[pairs.link_rows[0]] = pairs.links["confidence"].fill_null(1).to_numpy()
    weight[pairs.link_rows[0][pairs.is_corrected().to_numpy()]] = _CORRECTED_LINK
    partner = np.full(len(target), -1)
    partner[anchor[anchor >= 0]] = np.flatnonzero(anchor >= 0)

    owner = _owners_by_tree(target, partner)
    if has_forms(pairs.target):
        owner = _owners_by_association(source, target, partner, owner)
    own_anchor = np.where(owner >= 0, anchor[owner], -1)
    extra = (owner >= 0) & (partner < 0)

    is_function = are_function_words(target.form, extra)
    in_core = _spanned(extra & ~is_function, owner, own_anchor, len(source)) & extra
    in_insertion = is_function & ~in_core

    core = _labels(target, owner, own_anchor, in_core, len(source))
    insertion = _labels(target, owner, own_anchor, in_insertion, len(source))
    core = np.where(anchor < 0, NOTHING, mix(core, pick(target.lemma, anchor)))

    return Pieces(source, target, anchor, core, insertion, owner, in_core, in_insertion, weight)


def are_function_words(forms: Keys, unlinked: BoolArray) -> BoolArray:
    found = np.zeros(len(forms), dtype=bool)
    found[unlinked] = occurrences(forms[unlinked]) >= max(3, _FUNCTION_SHARE * unlinked.sum())
    return found


def _owners_by_tree(target: FeatureExtractor, partner: IntArray) -> IntArray:
    """An unlinked word goes with its nearest dependent that has an owner, else with its head."""
    owner = partner.copy()
    for rows in reversed(target.forest.levels[1:]):
        rows = rows[(owner[rows] >= 0) & (partner[target.parent[rows]] < 0)]
        rows = rows[np.argsort(np.abs(rows - target.parent[rows]), kind="stable")]
        heads, nearest = np.unique(target.parent[rows], return_index=True)
        owner[heads] = owner[rows[nearest]]
    for rows in target.forest.levels[1:]:
        rows = rows[owner[rows] < 0]
        owner[rows] = owner[target.parent[rows]]
    return owner


def _owners_by_association(
    source: FeatureExtractor, target: FeatureExtractor, partner: IntArray, by_tree: IntArray
) -> IntArray:
    """Give an unlinked word to a neighbour in the sentence that usually brings it along.

    Trees put "front" with the noun of "in front of", but it is the preposition that calls for it.
    """
    extra = np.flatnonzero((partner < 0) & (by_tree >= 0))
    anchors = np.flatnonzero(partner >= 0)
    after = np.searchsorted(anchors, extra)
    beside = anchors[np.clip(np.column_stack([after - 1, after]), 0, len(anchors) - 1)]
    sentence = target.treebank.sentence_of
    beside = np.where(sentence[beside] == sentence[extra, None], partner[beside], -1)
    owners = np.column_stack([by_tree[extra], beside])
    possible = owners >= 0
    possible[:, 1:] &= beside != owners[:, :1]

    form_counts = occurrences(source.form)[owners]
    _, pairing = np.unique(mix(source.form[owners], target.form[extra, None]), return_inverse=True)
    shares: Floats = possible * _OWNER_PRIOR
    for _ in range(3):
        # Leaving each word's own share out keeps rare source words from collecting strays.
        elsewhere = np.bincount(pairing.ravel(), shares.ravel())[pairing] - shares
        shares = possible * _OWNER_PRIOR * (elsewhere / (form_counts + 1) + 0.02)
        shares /= shares.sum(axis=1, keepdims=True)
    owner = by_tree.copy()
    owner[extra] = owners[np.arange(len(extra)), shares.argmax(axis=1)]
    return owner


def _spanned(marked: BoolArray, owner: IntArray, own_anchor: IntArray, owners: int) -> BoolArray:
    """The rows from each anchor to its farthest marked rows with no other piece in between."""
    run = np.cumsum(np.diff(owner, prepend=-2) != 0)
    rows = np.flatnonzero(marked & (run == run[own_anchor]))
    first, last = np.full(owners + 1, len(owner)), np.full(owners + 1, -1)
    np.minimum.at(first, owner[rows], rows)
    np.maximum.at(last, owner[rows], rows)
    every = np.arange(len(owner))
    return np.where(every < own_anchor, every >= first[owner], every <= last[owner])


def _labels(
    target: FeatureExtractor, owner: IntArray, own_anchor: IntArray, part: BoolArray, owners: int
) -> Keys:
    """For each source row, a key for the forms of a part of its piece, their order and sides."""
    rows = np.flatnonzero(part)
    rows = rows[np.argsort(owner[rows], kind="stable")]
    place = np.arange(len(rows)) - np.searchsorted(owner[rows], owner[rows])
    sums = np.zeros(owners, dtype=np.int64)
    np.add.at(sums, owner[rows], mix(target.form[rows], place, rows < own_anchor[rows]))
    return np.where(sums == 0, NOTHING, mix(sums, 1))
