"""General rules: the changes that hold of a relation, a part of speech or a feature.

Each shape of the constraints is matched in the pairs. Its occurrences that agree in their
relations, and in the words that they drop or insert, are one change. `conditions` finds the tests
under which that usually happens.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rulestore.open_rules.constraints import Constraints, Shape
from rulestore.open_rules.entries.association import doubled
from rulestore.open_rules.entries.coding import CodedSide, Sides
from rulestore.open_rules.entries.conditions import Sites
from rulestore.open_rules.entries.facts import NODE, Facts, Shares, is_lemma, what_is_usual
from rulestore.open_rules.entries.filling import filled
from rulestore.open_rules.entries.markers import mixed
from rulestore.open_rules.rules import TransferRule
from rulestore.structures import BoolArray, IntArray

#: A governor is a word with a meaning. A rule that names no word must be this sure to insert one.
_GOVERNOR = 2 / 3
#: A word has what it has at this share of its places from the dictionary or the defaults.
_MOSTLY = 0.5


class _Changes(NamedTuple):
    """A row for each occurrence of a shape, and one more for each fact that it could give."""

    #: Its places among the matches of the two sides.
    left: IntArray
    right: IntArray
    #: A fact of a target node, or 0.
    given: IntArray
    #: How usual the word or the fact is that it adds.
    usual: Shares
    #: Whether the fact is a feature that its word mostly has.
    is_lexical: BoolArray


class Generalizer:
    def __init__(self, sides: Sides, constraints: Constraints, least: int, words: bool) -> None:
        """A rule occurs `least` times. Only with `words` does a source side mention any."""
        self._sides, self._constraints, self._least, self._words = sides, constraints, least, words
        self._facts = [Facts(side, constraints.ignored) for side in sides]
        self._usual = what_is_usual(sides[0], self._facts[1])

    def rules(self, shape: Shape) -> Iterator[TransferRule]:
        (source, target), skeleton = self._sides, shape.skeleton
        if skeleton.dropped and not self._words:
            return
        lefts = source.matcher.matches(skeleton.source)
        lefts = lefts[(np.delete(source.partner[lefts], skeleton.dropped, axis=1) >= 0).all(axis=1)]
        patterns = _numbered(source, lefts, skeleton.dropped)
        lefts, patterns = lefts[np.argsort(patterns, kind="stable")], np.sort(patterns)
        left, rights = self._occurrences(shape, lefts)
        changes = self._changes(shape, left, rights)
        outcomes = _numbered(target, rights, skeleton.inserted)[changes.right]
        start = end = 0
        for rows in _recurring(changes, patterns[changes.left], outcomes, self._least):
            if (first := changes.left[rows[0]]) >= end:
                start, end = np.searchsorted(patterns, patterns[first] + np.arange(2)).tolist()
                sites = Sites(self._tests(shape, lefts[start:end]), self._least)
            hits, given = changes.left[rows] - start, int(changes.given[rows[0]])
            for tests, found, trials in sites.conditions(hits):
                shown = rows[hits.searchsorted(found)]
                if _is_telling(skeleton, tests, changes, shown, len(found) / trials):
                    facts = tests, [given] * bool(given)
                    matches = lefts[changes.left[shown]], rights[changes.right[shown]]
                    rule = filled(shape, self._constraints, self._sides, facts, matches)
                    if rule and rule.specificity:
                        yield rule

    def _occurrences(self, shape: Shape, lefts: IntArray) -> tuple[IntArray, IntArray]:
        (source, target), skeleton = self._sides, shape.skeleton
        left, rights = source.occurrences(skeleton, lefts, target)
        matches, kept = (lefts[left], rights), np.ones(len(left), bool)
        for uses in shape.same_relations:
            relations = [self._sides[side].relation[matches[side][:, n]] for side, n in uses]
            kept &= np.ptp(relations, axis=0) == 0
        heads = skeleton.source.heads
        for node in () if skeleton.inserted else {*skeleton.dropped} - {0, *heads}:
            # Nor is a word lost that stands unlinked in the target, as punctuation often does.
            rows, alone = matches[0][:, node], target.partner < 0
            copies = mixed(target.pair[alone], target.lemma[alone])
            kept &= ~np.isin(mixed(source.pair[rows], source.lemma[rows]), copies)
            kept &= ~source.is_replaced(rows, target)
        return left[kept], rights[kept]

    def _changes(self, shape: Shape, left: IntArray, rights: IntArray) -> _Changes:
        skeleton, facts, usual = shape.skeleton, self._facts[1], self._usual
        leaves = [node for node in skeleton.inserted if node not in skeleton.target.heads]
        added = usual.word[rights[:, leaves]].max(axis=1, initial=0)
        parts = [_Changes(left, np.arange(len(left)), np.zeros_like(left), added, left < 0)]
        # Another translation than the usual one is sought from the word itself, or one neighbour.
        chooses = self._words and len(rights.T) <= 2 and not (skeleton.dropped or skeleton.inserted)
        for node, (forms, rows) in enumerate(zip(shape.forms[1], rights.T, strict=True)):
            given = facts.allowed_features(forms, rows)
            shares = usual.feature[rows, : given.shape[1]]
            is_lexical = usual.own_feature[rows, : given.shape[1]] >= _MOSTLY
            if node in skeleton.inserted:
                given, shares = np.where(is_lexical, 0, given), np.zeros_like(shares)
            elif chooses and any(form.lemma for form in forms):
                lemmas = np.where(usual.translation[rows] < _MOSTLY, facts.lemmas(rows), 0)
                given = np.column_stack([given, lemmas])
                shares = np.column_stack([shares, usual.translation[rows]])
                is_lexical = np.column_stack([is_lexical, rows < 0])
            right, slot = np.nonzero(given)
            most = np.maximum(added[right], shares[right, slot])
            spelled = node * NODE + given[right, slot]
            parts.append(_Changes(left[right], right, spelled, most, is_lexical[right, slot]))
        return _Changes(*map(np.concatenate, zip(*parts, strict=True)))

    def _tests(self, shape: Shape, lefts: IntArray) -> IntArray:
        """(matches, slots): the facts of their nodes that a rule may test, or 0."""
        facts, tables = self._facts[0], []
        for node, (forms, rows) in enumerate(zip(shape.forms[0], lefts.T, strict=True)):
            tests = [facts.allowed_features(forms, rows)]
            if any(form.pos for form in forms):
                tests.append(facts.side.pos[rows])
            if self._words and node in shape.skeleton.partners and any(f.lemma for f in forms):
                tests.append(facts.lemmas(rows))
            table = np.column_stack(tests)
            tables.append(np.where(table > 0, node * NODE + table, 0))
        # Only where punctuation hangs depends on the words around it, and not whether it is lost.
        are_words = (facts.lemmas(lefts[:, shape.skeleton.dropped]) > 0).all(axis=1, keepdims=True)
        return np.where(are_words, np.hstack(tables), 0)


def _is_telling(
    skeleton: TransferRule, tests: Sequence[int], changes: _Changes, rows: IntArray, rate: float
) -> bool:
    node, fact = divmod(given := int(changes.given[rows[0]]), NODE)
    words = [test // NODE for test in tests if is_lemma(test)]
    if skeleton.partners[node] in words and changes.is_lexical[rows].mean() >= _MOSTLY:
        return False
    if given and not skeleton.inserted and fact in (test % NODE for test in tests):
        # A feature may pass to another node. That a node keeps it needs no other in the rule.
        is_alone = len(skeleton.source.heads) == len(skeleton.partners) == 1
        return is_alone or skeleton.partners[node] * NODE + fact not in tests
    if not (skeleton.dropped or words) and any(
        node in skeleton.target.heads for node in skeleton.inserted
    ):
        return rate >= _GOVERNOR
    # What most such nodes have anyway is a guess, and not this rule's doing.
    return bool(rate >= doubled(changes.usual[rows].mean()))


def _numbered(side: CodedSide, matches: IntArray, spelled: list[int]) -> IntArray:
    """One number for the relations of each match, and the lemmas of some of its nodes."""
    columns = *side.relation[matches[:, 1:].T], *side.lemma[matches[:, spelled].T]
    return np.unique(mixed(np.zeros(len(matches), np.int64), *columns), return_inverse=True)[1]


def _recurring(
    changes: _Changes, patterns: IntArray, outcomes: IntArray, least: int
) -> Iterator[IntArray]:
    """The rows of each change, by pattern: one for each source match, in order."""
    keys = np.stack([changes.left, changes.given, outcomes, patterns])
    rows = np.lexsort(keys)
    differs = np.diff(keys[:, rows], prepend=-1) != 0
    is_first = differs.any(axis=0)
    rows, opens = rows[is_first], differs[1:, is_first].any(axis=0)
    bounds = np.r_[np.flatnonzero(opens), len(rows)]
    for number in np.flatnonzero(np.diff(bounds) >= least):
        yield rows[bounds[number] : bounds[number + 1]]
