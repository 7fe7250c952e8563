"""Facts: the single things that a general rule may test of a node, or give it, as numbers."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rulestore.open_rules.constraints import MentionForm
from rulestore.open_rules.entries.coding import CodedSide
from rulestore.open_rules.entries.markers import group_sizes
from rulestore.open_rules.rules import Mention
from rulestore.structures import IntArray

#: A fact is `field * _TEXTS + value`. Of equally strong tests the lowest wins, so the fields are
#: the part of speech, then the attributes, and the lemma last.
_TEXTS = _FIELDS = 1 << 28
_POS, _LEMMA = 0, _FIELDS - 1
#: A fact of a pattern's node is `node * NODE + fact`.
NODE = _FIELDS * _TEXTS

Shares = npt.NDArray[np.float64]


class Facts:
    """Of one side's nodes. In each table, 0 is no fact."""

    def __init__(self, side: CodedSide, ignored: Collection[str]) -> None:
        self.side, code = side, side.symbols.code
        row, attribute, value = side.features(np.arange(len(side)))
        slot = np.arange(len(row)) - np.searchsorted(row, row)
        #: (nodes, the most features of one)
        self.features = np.zeros((len(side), slot.max(initial=-1) + 1), np.int64)
        is_ignored = np.isin(attribute, [code(name) or 0 for name in ignored])
        self.features[row, slot] = np.where(is_ignored, 0, attribute * _TEXTS + value)

    def allowed_features(self, forms: Sequence[MentionForm], rows: IntArray) -> IntArray:
        """(rows, slots), or with no slots where the forms allow no feature."""
        if any(form.others != 0 for form in forms):
            return self.features[rows]
        named = [self.side.symbols.code(name) or 0 for form in forms for name in form.named]
        features = self.features[rows, : None if named else 0]
        return np.where(np.isin(features // _TEXTS, named), features, 0)

    def lemmas(self, rows: IntArray) -> IntArray:
        """But for punctuation and numbers."""
        lemma = self.side.lemma[rows]
        return np.where(self.side.symbols.has_letters[lemma], _LEMMA * _TEXTS + lemma, 0)


class Usual(NamedTuple):
    """For each target node, the share of its like that are as it is."""

    #: (nodes, slots): each feature, among the nodes of its part of speech, and of its lemma.
    feature: Shares
    own_feature: Shares
    #: Being a dependent with or without a link, among the nodes of its head's part of speech.
    word: Shares
    #: Its lemma, among the translations of its partner's.
    translation: Shares


def what_is_usual(source: CodedSide, facts: Facts) -> Usual:
    target, (row, slot) = facts.side, np.nonzero(facts.features)
    pos, own, of_pos = target.pos[row], facts.features[row, slot], group_sizes(target.pos)
    same, any_value = group_sizes(pos, own), group_sizes(pos, own // _TEXTS)
    by_pos, by_lemma = np.zeros((2, *facts.features.shape))
    # Where an attribute has but one value, having it at all is what counts.
    by_pos[row, slot] = same / np.where(same == any_value, of_pos[row], any_value)
    by_lemma[row, slot] = group_sizes(target.lemma[row], own) / group_sizes(target.lemma)[row]
    words = group_sizes(
        target.pos[target.head], target.relation, target.lemma, np.minimum(target.partner, 0)
    )
    original = np.where(target.partner < 0, 0, source.lemma[target.partner])
    translations = group_sizes(original, target.lemma) / group_sizes(original)
    return Usual(by_pos, by_lemma, words / of_pos[target.head], translations)


def is_lemma(fact: int) -> bool:
    return fact % NODE // _TEXTS == _LEMMA


def as_mentions(facts: Sequence[int], size: int, texts: Sequence[str]) -> list[Mention]:
    """For each node of a pattern of this size, from the facts of its nodes."""
    fields: list[dict[int, str]] = [{} for _ in range(size)]
    for fact in facts:
        fields[fact // NODE][fact % NODE // _TEXTS] = texts[fact % _TEXTS]
    return [
        Mention(
            own.pop(_LEMMA, None),
            own.pop(_POS, None),
            tuple((texts[attribute], value) for attribute, value in own.items()),
        )
        for own in fields
    ]
