"""Scores a stored rule as back-off would score the same words, so that the two compete fairly."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from rulestore.decoding.rules.examples import Cutting, Example
from rulestore.decoding.rules.index import FrameRow, short
from rulestore.decoding.rules.matching import RuleMatch
from rulestore.models import ABSENT
from rulestore.models.lexical import Core, Form, LexicalChoice, NodeChoices, WordChoice
from rulestore.models.pieces import NOTHING
from rulestore.models.reordering import Arrangement, Family

#: The log probabilities of a core, a form and a further word that back-off does not offer.
_OTHER_CORE, _OTHER_FORM, _OTHER_WORD = -7.5, -5.0, -2.5
#: The log probability of a source word among all that are dropped, if back-off never drops it.
_OTHER_DROP = -8.0
#: That a rule has shown an order keeps its log probability above this.
_LEAST_ORDER = -3.0
#: In choosing which rules to read, what each node after a rule's first makes up for.
_SIZE_BONUS = 1.5


class RuleScorer:
    def __init__(
        self,
        word_choice: WordChoice,
        choices: list[NodeChoices],
        families: Mapping[int, Family],
        trust: float,
    ) -> None:
        self._choices, self._families = choices, families
        self._least_order = _LEAST_ORDER * trust
        self._cores = [{short(core.label): core for core in each.cores[::-1]} for each in choices]
        #: For each insertion: its place among the candidates, and its words.
        self._insertions = {
            short(label): (place, word_choice.lexicon.extras_of(label))
            for place, label in enumerate(word_choice.insertion_labels)
        }

    def core(self, node: int, row: FrameRow) -> Core | None:
        """The back-off core that an index row has, if it is on offer for this input node."""
        return self._cores[node].get(row.core)

    def promise(self, match: RuleMatch) -> float:
        """How the rule's pieces compare with the best for each node, from the index alone."""
        promise = _SIZE_BONUS * (len(match.nodes) - 1)
        for node, row in zip(match.nodes, match.rows, strict=True):
            core = self.core(node, row)
            promise += self._lemma_score(node, core) + self._insertion_score(core, 0, row)
            promise -= self._choices[node].options[0].score
        return promise

    def choice(self, node: int, row: FrameRow, anchor: Form | None) -> LexicalChoice:
        """What a rule makes of one input node. `anchor` is its linked word, yet to be scored."""
        core = self.core(node, row)
        number, score = _find_form(core, anchor)
        insertion_score = self._insertion_score(core, number, row)
        if core is None:
            lemma_score, dropped = self._lemma_score(node, None), row.core == short(NOTHING)
            label, backward = (NOTHING, _OTHER_DROP) if dropped else (ABSENT, 0.0)
            core = Core(label, ABSENT, (), lemma_score, lemma_score, backward)
        elif core.guessed:
            # What a rule has shown is no guess.
            core = replace(core, guessed=False)
        source, has_dependents = self._choices[node].options[0][:2]
        form = Form(anchor.word, score, anchor.mismatches) if anchor else None
        _, insertion = self._insertions.get(row.insertion, (0, ()))
        return LexicalChoice(source, has_dependents, core, form, insertion, insertion_score)

    def arrangements(
        self, match: RuleMatch, example: Example, cutting: Cutting
    ) -> Iterator[Arrangement]:
        least = self._least_order
        for head in match.nodes:
            if (family := self._families.get(head)) is not None:
                nodes, members, order, frame = family.arrange(
                    _members_in_order(head, family, example, cutting)
                )
                yield Arrangement(nodes, members, max(order, least), max(frame, least))

    def _lemma_score(self, node: int, core: Core | None) -> float:
        if core is not None:
            return core.score
        best = self._choices[node].cores[0]
        # Of a word that back-off does not know, the rule is the best evidence there is.
        return 0.0 if best.passed or best.guessed else best.score + _OTHER_CORE

    def _insertion_score(self, core: Core | None, form: int, row: FrameRow) -> float:
        if core is None or not core.insertions or row.insertion not in self._insertions:
            return 0.0
        return float(core.insertions[form][self._insertions[row.insertion][0]])


def score_other_words(words: int, choices: Sequence[LexicalChoice]) -> float:
    """The log probability of the words that a rule has more, or fewer, than its choices."""
    expected = sum((not c.dropped) + len(c.core.extras) + len(c.insertion) for c in choices)
    return abs(words - expected) * _OTHER_WORD


def _find_form(core: Core | None, anchor: Form | None) -> tuple[int, float]:
    """The place of a word among a core's forms, and its score."""
    if core is None or anchor is None:
        return 0, 0.0
    for number, form in enumerate(core.forms):
        if form.word.form_key == anchor.word.form_key:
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
