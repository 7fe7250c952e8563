"""Scores a stored rule as back-off would score the same words, so that the two compete fairly."""

from __future__ import annotations

import math
from collections.abc import Mapping

from rulestore.decoding.backoff import NOTHING, Choices, Core, Family, WordChoice
from rulestore.decoding.rules.examples import Cutting, Example
from rulestore.decoding.rules.index import CORE, INSERTION, short
from rulestore.decoding.rules.matching import Match
from rulestore.decoding.search import Evidence
from rulestore.decoding.words import Word

#: The log probabilities of a core, a form and a further word that back-off does not offer.
_OTHER_CORE, _OTHER_FORM, _OTHER_WORD = -7.5, -5.0, -2.5
_OTHER_DROP = 8.0
#: That a rule has shown an order keeps its log probability above this.
_LEAST_ORDER = -3.0
#: In choosing which rules to read, what each node after a rule's first makes up for.
_SIZE_BONUS = 1.5


class RuleScorer:
    def __init__(
        self,
        word_choice: WordChoice,
        choices: list[Choices],
        families: Mapping[int, Family],
        trust: float,
    ) -> None:
        self._choices, self._families = choices, families
        self._least_order = _LEAST_ORDER * trust
        self._cores = [{short(core.label): core for core in each.cores[::-1]} for each in choices]
        #: For each insertion: its place among the candidates, and its number of words.
        self._insertions = {
            short(label): (place, len(word_choice.lexicon.extras_of(label)))
            for place, label in enumerate(word_choice.insertion_labels)
        }

    def core(self, node: int, row: list[int]) -> Core | None:
        """The back-off core that an index row has, if it is on offer for this input node."""
        return self._cores[node].get(row[CORE])

    def promise(self, match: Match) -> float:
        """How the rule's pieces compare with the best for each node, from the index alone."""
        promise = _SIZE_BONUS * (len(match.nodes) - 1)
        for node, row in zip(match.nodes, match.rows, strict=True):
            core = self.core(node, row)
            promise += self._lemma_score(node, core) + self._insertion_score(core, 0, row)
            promise -= self._choices[node].options[0].score
        return promise

    def evidence(
        self,
        match: Match,
        example: Example,
        cutting: Cutting,
        anchors: Mapping[int, Word],
        mismatches: int,
    ) -> Evidence:
        """`anchors` has the word that the rule gives for each linked input node."""
        forward = backward = lemma = form = insertion = 0.0
        (source, target), dropped, dropped_heads, information = cutting.rule, 0, 0, 0.0
        unexplained = len(target.children) - len(target.variables)
        for node, row in zip(match.nodes, match.rows, strict=True):
            core = self.core(node, row)
            form_number, form_score = _find_form(core, anchors.get(node))
            lemma_score = self._lemma_score(node, core)
            lemma, form = lemma + lemma_score, form + form_score
            forward += core.evidence.lexical_forward if core else lemma_score
            backward += core.evidence.lexical_backward if core else 0.0
            insertion += self._insertion_score(core, form_number, row)
            is_dropped = row[CORE] == short(NOTHING)
            dropped += is_dropped
            information += core.evidence.dropped_information if core else _OTHER_DROP * is_dropped
            dropped_heads += is_dropped and bool(source.children[cutting.counterparts[node]])
            unexplained -= (not is_dropped) + (len(core.extras) if core else 0)
            unexplained -= self._insertions.get(row[INSERTION], (0, 0))[1]
        insertion += abs(unexplained) * _OTHER_WORD

        order, frame, swaps = 0.0, 0.0, 0
        for head in match.nodes:
            if (family := self._families.get(head)) is not None:
                arranged = family.arrange(_members_in_order(head, family, example, cutting))
                order += max(arranged.order, self._least_order)
                frame += max(arranged.frame, self._least_order)
                swaps += arranged.swaps
        scores = (forward, backward, lemma, form, insertion, 0.0, order, frame)
        return Evidence(*scores, swaps, mismatches, dropped, dropped_heads, information)

    def _lemma_score(self, node: int, core: Core | None) -> float:
        if core is not None:
            return core.evidence.lemma_choice
        best = self._choices[node].cores[0].evidence
        # Of a word that back-off does not know, the rule is the best evidence there is.
        return 0.0 if best.passed or best.guessed else best.lemma_choice + _OTHER_CORE

    def _insertion_score(self, core: Core | None, form: int, row: list[int]) -> float:
        if core is None or not core.insertions or row[INSERTION] not in self._insertions:
            return 0.0
        return float(core.insertions[form][self._insertions[row[INSERTION]][0]])


def _find_form(core: Core | None, word: Word | None) -> tuple[int, float]:
    """The place of a word among a core's forms, and its score."""
    if core is None or word is None:
        return 0, 0.0
    for number, form in enumerate(core.forms):
        if form.word.form_key == word.form_key:
            return number, form.score
    return 0, _OTHER_FORM


def _members_in_order(head: int, family: Family, example: Example, cutting: Cutting) -> list[int]:
    """As in training, a member that is dropped stays just before the next."""
    own, subtree = example.positions
    positions, following = {}, math.inf
    for member, node in reversed(list(enumerate(family.nodes))):
        following = (own if node == head else subtree).get(cutting.counterparts[node], following)
        positions[member] = (following, member)
    return sorted(positions, key=positions.__getitem__)
