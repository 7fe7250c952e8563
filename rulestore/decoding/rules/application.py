"""From matches to steps: reads each rule's target side from the packed rule that holds it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rulestore.decoding.backoff import NOTHING, Choices, Family, WordChoice
from rulestore.decoding.backoff.word_choice import Core
from rulestore.decoding.facts import Facts
from rulestore.decoding.feature_transfer import FeatureTransfer
from rulestore.decoding.rules.index import (
    BACKWARD,
    CORE,
    FLAGS,
    FROM_FRAGMENT,
    INSERTION,
    IS_ROOT,
    NODE,
    PAIR,
    Frames,
    root_targets,
    short,
)
from rulestore.decoding.rules.matching import Match, find_matches
from rulestore.decoding.rules.source import RuleSource
from rulestore.decoding.search import NONE, Evidence, Step, Symbol
from rulestore.decoding.words import word_of
from rulestore.packing import Pattern, Rule
from rulestore.structures import Edge, Node, Structure

_MOST_RULES = 10
#: How far, in log probability, a rule's pieces may fall short of the best pieces for its nodes.
_MARGIN = 6.0
#: The log probability of a part of a rule that back-off does not offer.
_UNOFFERED = -5.0


class AppliedRule(NamedTuple):
    rule: Rule
    size: int
    occurrences: int
    lhs_count: int
    #: The log probability of the source side given the target side, summed over the primitive rules.
    backward: float
    from_fragment: bool
    #: The extra edges that travel with the rule, between places in its step.
    edges: tuple[Edge, ...]


@dataclass(frozen=True)
class _Example:
    """One packed rule. `start` is the row of its first source node in `children` and `targets`."""

    source: Structure
    target: Structure
    links: Sequence[tuple[int, int]]
    start: int
    children: list[list[int]]
    targets: list[int]

    @cached_property
    def sources(self) -> dict[int, int]:
        return {target: source for source, target in self.links}

    @cached_property
    def positions(self) -> tuple[dict[int, float], dict[int, float]]:
        """Where each source node lands in the target sentence, and where its subtree does."""
        own: dict[int, float] = dict(self.links)
        subtree = dict(own)
        for node in reversed(self.source.preorder()):
            if node in subtree:
                subtree.setdefault(self.source.nodes[node].head, subtree[node])
        return own, subtree


def rule_steps(
    source: Facts,
    nodes: list[Node],
    rules: RuleSource,
    word_choice: WordChoice,
    choices: list[Choices],
    families: Mapping[int, Family],
    transfer: FeatureTransfer,
    *,
    composed: bool = True,
) -> dict[int, list[Step]]:
    """The steps that stored rules give at each input row.

    A rule is also scored as back-off would score the same words, so that the two compete fairly.
    """
    frames = Frames(source)
    applier = _Applier(nodes, frames.children, word_choice, choices, families, transfer)
    keys, tags = frames.keys.tolist(), (source.tag >> 32).tolist()
    rows = rules.frames(dict(zip(keys, source.forest.child_counts.tolist(), strict=True)))
    rows_of = {row: rows[key] for row, key in enumerate(keys)}
    preorder = np.argsort(source.forest.preorder)

    offered: dict[int, list[tuple[float, Match]]] = defaultdict(list)
    for tree in np.split(preorder, source.treebank.starts[1:]):
        for match in find_matches(tree[::-1].tolist(), frames.children, rows_of, tags):
            if composed or not any(row[FLAGS] & IS_ROOT for row in match.rows[1:]):
                offered[match.nodes[0]].append((applier.promise(match), match))
    kept = [
        match
        for matches in offered.values()
        for promise, match in sorted(matches, key=lambda each: -each[0])[:_MOST_RULES]
        if promise > -_MARGIN
    ]

    examples = _read_examples(rules, {match.rows[0][PAIR] for match in kept})
    steps: dict[int, list[Step]] = defaultdict(list)
    for match in kept:
        if (step := applier.step(match, examples[match.rows[0][PAIR]])) is not None:
            steps[match.nodes[0]].append(step)
    return steps


def _read_examples(rules: RuleSource, ids: set[int]) -> dict[int, _Example]:
    if not ids:
        return {}
    packed = rules.packed(ids)
    source, target = packed.pairs.source, packed.pairs.target
    children = Frames(Facts(source)).children
    targets = (root_targets(packed) - target.starts[source.sentence_of]).tolist()
    found = zip(packed.ids.tolist(), packed.pairs, source.starts.tolist(), strict=True)
    return {number: _Example(*pair, start, children, targets) for number, pair, start in found}


class _Applier:
    def __init__(
        self,
        nodes: list[Node],
        children: list[list[int]],
        word_choice: WordChoice,
        choices: list[Choices],
        families: Mapping[int, Family],
        transfer: FeatureTransfer,
    ) -> None:
        self._nodes, self._children, self._choices = nodes, children, choices
        self._families, self._transfer = families, transfer
        labels, self._extras_of = word_choice.insertion_labels, word_choice.lexicon.extras_of
        self._insertions = {short(label): (row, label) for row, label in enumerate(labels)}
        self._cores = [{short(core.label): core for core in each.cores[::-1]} for each in choices]

    def promise(self, match: Match) -> float:
        """How the rule's pieces compare with the best for each node, plus a bonus for its size."""
        promise = -1.5
        for node, row in zip(match.nodes, match.rows, strict=True):
            choices, core = self._choices[node], self._cores[node].get(row[CORE])
            score = self._lemma_score(node, core) + self._insertion_score(core, 0, row)
            promise += score - choices.options[0].score + 1.5
        return promise

    def step(self, match: Match, example: _Example) -> Step | None:
        counterparts = self._counterparts(match, example)
        if counterparts is None:
            return None
        root, held = counterparts[match.nodes[0]], set(match.nodes)
        items = {theirs: ours for ours, theirs in counterparts.items() if ours not in held}
        slots = {example.targets[example.start + theirs]: ours for theirs, ours in items.items()}
        target = Pattern(example.target, example.targets[example.start + root], slots)
        places = {node: place for place, node in enumerate(sorted(target.children))}
        inputs = {counterparts[node]: number for number, node in enumerate(match.nodes)}

        symbols: dict[int, Symbol] = {}
        forms: dict[int, tuple[int, float]] = {}
        mismatches = 0
        for node in target.children:
            theirs = example.target.nodes[node]
            parent = places.get(theirs.head, NONE)
            if node in slots:
                symbols[node] = Symbol(slots[node], parent, None, theirs.relation)
                continue
            word, linked = (
                word_of(theirs, starts_sentence=node == 0),
                example.sources.get(node, NONE),
            )
            if linked not in inputs:
                origin = match.nodes[0] if parent == NONE else symbols[theirs.head].origin
                symbols[node] = Symbol(NONE, parent, word, theirs.relation, origin, True)
                continue
            origin = match.nodes[inputs[linked]]
            core = self._cores[origin].get(match.rows[inputs[linked]][CORE])
            features = self._nodes[origin].features
            if differing := set(features) ^ set(example.source.nodes[linked].features):
                mismatches += len({name for name, _ in differing})
                word = (
                    core.forms[0].word
                    if core and core.forms
                    else self._transfer.adapted(features, word)
                )
            if core:
                same = (
                    at for at, form in enumerate(core.forms) if form.word.form_key == word.form_key
                )
                at = next(same, None)
                forms[origin] = (0, _UNOFFERED) if at is None else (at, core.forms[at].score)
            symbols[node] = Symbol(NONE, parent, word, theirs.relation, origin)

        first = match.rows[0]
        applied = AppliedRule(
            Rule(Pattern(example.source, root, items), target),
            len(match.nodes),
            match.occurrences,
            match.lhs_count,
            sum(row[BACKWARD] for row in match.rows) / 1000,
            bool(first[FLAGS] & FROM_FRAGMENT),
            tuple(
                Edge(places[head], places[dependent], relation)
                for head, dependent, relation in example.target.edges
                if head in target and dependent in places
            ),
        )
        evidence = self._piece_evidence(match, forms, len(places) - len(slots))
        order, frame, swaps = self._order_evidence(match, example, counterparts)
        evidence = evidence._replace(order=order, frame=frame, swaps=swaps, mismatches=mismatches)
        return Step(tuple(symbols[node] for node in places), evidence, applied, first[PAIR])

    def _counterparts(self, match: Match, example: _Example) -> dict[int, int] | None:
        """The example's node for each input node and variable. None if two short keys collided."""
        counterparts = {match.nodes[0]: match.rows[0][NODE]}
        for node in match.nodes:
            theirs = counterparts[node]
            below = example.children[example.start + theirs]
            if example.source.nodes[theirs].lemma != self._nodes[node].lemma or len(below) != len(
                self._children[node]
            ):
                return None
            for child, row in zip(self._children[node], below, strict=True):
                counterparts[child] = row - example.start
        return counterparts

    def _piece_evidence(
        self, match: Match, forms: Mapping[int, tuple[int, float]], words: int
    ) -> Evidence:
        forward = backward = lemma = form = insertion = 0.0
        dropped = 0
        for node, row in zip(match.nodes, match.rows, strict=True):
            core, (at, form_score) = self._cores[node].get(row[CORE]), forms.get(node, (0, 0.0))
            is_dropped = row[CORE] == short(NOTHING)
            lemma += self._lemma_score(node, core)
            forward += core.evidence.lexical_forward if core else self._lemma_score(node, core)
            backward += core.evidence.lexical_backward if core else 0.0
            form, insertion = form + form_score, insertion + self._insertion_score(core, at, row)
            dropped += is_dropped
            _, label = self._insertions.get(row[INSERTION], (0, NOTHING))
            words -= (
                (not is_dropped) + len(core.extras if core else ()) + len(self._extras_of(label))
            )
        # Words that no piece accounts for, or that a piece has and the rule lacks, cost the same.
        insertion += abs(words) * _UNOFFERED / 2
        return Evidence(forward, backward, lemma, form, insertion, dropped=dropped)

    def _order_evidence(
        self, match: Match, example: _Example, counterparts: Mapping[int, int]
    ) -> tuple[float, float, int]:
        order, frame, swaps = 0.0, 0.0, 0
        for head in match.nodes:
            if (family := self._families.get(head)) is None:
                continue
            own, subtree = example.positions
            positions, following = {}, math.inf
            for member, node in reversed(list(enumerate(family.nodes))):
                following = (own if node == head else subtree).get(counterparts[node], following)
                positions[member] = (following, member)
            arrangement = family.arrange(sorted(positions, key=positions.__getitem__))
            order, frame = order + arrangement.order, frame + arrangement.frame
            swaps += arrangement.swaps
        return order, frame, swaps

    def _lemma_score(self, node: int, core: Core | None) -> float:
        if core is not None:
            return core.evidence.lemma_choice
        best = self._choices[node].cores[0].evidence
        # Of a word that back-off does not know, the rule is the best evidence there is.
        return 0.0 if best.passed or best.guessed else best.lemma_choice + 1.5 * _UNOFFERED

    def _insertion_score(self, core: Core | None, form: int, row: list[int]) -> float:
        if core is None or not core.insertions or row[INSERTION] not in self._insertions:
            return 0.0
        return float(core.insertions[form][self._insertions[row[INSERTION]][0]])
