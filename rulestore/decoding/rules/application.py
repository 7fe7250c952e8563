"""The hyperedges that stored rules give for a batch of inputs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rulestore.decoding.rules.examples import Cutting, Example, read_examples
from rulestore.decoding.rules.index import FrameRow, Frames, short
from rulestore.decoding.rules.matching import RuleMatch, find_matches
from rulestore.decoding.rules.scoring import RuleScorer, score_other_words
from rulestore.decoding.rules.source import RuleSource
from rulestore.hypergraphs import NONE, AppliedRule, Hyperedge, Symbol
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.feature_transfer import FeatureTransfer
from rulestore.models.lexical import Form
from rulestore.models.vocabulary import Vocabulary
from rulestore.models.words import TargetWord, word_of
from rulestore.structures import Edge, Features, Node

#: The most rules for one node, and how far their pieces may fall short of the best pieces.
_MOST_RULES, _MARGIN = 8, 4.5


@dataclass(frozen=True)
class RuleApplier:
    source: FeatureExtractor
    nodes: list[Node]
    scorer: RuleScorer
    vocabulary: Vocabulary
    transfer: FeatureTransfer

    def hyperedges(self, rules: RuleSource, *, composed: bool) -> dict[int, list[Hyperedge]]:
        """Those at each input row. Only the packed rules of the promising matches are read."""
        frames = Frames(self.source)
        offered: dict[int, list[tuple[float, RuleMatch]]] = defaultdict(list)
        for match in self._matches(frames, rules):
            is_composed = any(row.is_root for row in match.rows[1:])
            if (composed or not is_composed) and (promise := self.scorer.promise(match)) > -_MARGIN:
                offered[match.nodes[0]].append((promise, match))
        kept = [
            match
            for matches in offered.values()
            for _, match in sorted(matches, key=lambda each: -each[0])[:_MOST_RULES]
        ]

        examples = read_examples(rules, {match.rows[0].pair for match in kept})
        hyperedges: dict[int, list[Hyperedge]] = defaultdict(list)
        for match in kept:
            example = examples[match.rows[0].pair]
            if (cutting := example.cut(match, self.nodes, frames.children)) is not None:
                hyperedges[match.nodes[0]].append(self._hyperedge(match, example, cutting))
        return hyperedges

    def _matches(self, frames: Frames, rules: RuleSource) -> Iterator[RuleMatch]:
        forest, keys = self.source.forest, frames.keys.tolist()
        rows = rules.frames(dict(zip(keys, forest.child_counts.tolist(), strict=True)))
        rows_of, tags = [rows[key] for key in keys], short(self.source.tag).tolist()
        for tree in np.split(np.argsort(forest.preorder), self.source.treebank.starts[1:]):
            yield from find_matches(tree[::-1].tolist(), frames.children, rows_of, tags)

    def _hyperedge(self, match: RuleMatch, example: Example, cutting: Cutting) -> Hyperedge:
        target, first = cutting.rule.target, match.rows[0]
        places = {node: place for place, node in enumerate(sorted(target.children))}
        anchors = {}
        held = {
            cutting.counterparts[node]: (node, row)
            for node, row in zip(match.nodes, match.rows, strict=True)
        }
        symbols: dict[int, Symbol] = {}
        for node in target.children:
            theirs = example.target.nodes[node]
            parent = places.get(theirs.head, NONE)
            if node in target.variables:
                symbols[node] = Symbol(target.variables[node], parent, None, theirs.relation)
                continue
            word, linked = word_of(theirs), example.sources.get(node)
            if node == 0:
                word = self.vocabulary.within_sentence(word)
            if linked in held:
                origin, row = held[linked]
                seen, given = example.source.nodes[linked].features, self.nodes[origin].features
                if seen != given:
                    word = self._with_input_features(word, origin, row)
                anchors[origin] = Form(word, 0.0, _conflicts(seen, given))
            else:
                origin = match.nodes[0] if parent == NONE else symbols[theirs.head].origin
            symbols[node] = Symbol(NONE, parent, word, theirs.relation, origin, linked not in held)

        choices = tuple(
            self.scorer.choice(node, row, anchors.get(node))
            for node, row in zip(match.nodes, match.rows, strict=True)
        )
        applied = AppliedRule(
            cutting.rule,
            match.occurrences,
            match.lhs_count,
            sum([row.backward for row in match.rows]) / 1000,
            first.from_fragment,
            tuple(
                Edge(places[head], places[dependent], relation)
                for head, dependent, relation in example.target.edges
                if head in target and dependent in places
            ),
            score_other_words(len(target.children) - len(target.variables), choices),
        )
        arrangements = tuple(self.scorer.arrangements(match, example, cutting))
        in_order = tuple([symbols[node] for node in places])
        return Hyperedge(in_order, choices, arrangements, rule=applied, example=first.pair)

    def _with_input_features(self, word: TargetWord, node: int, row: FrameRow) -> TargetWord:
        """The rule's features suit another source word, so the input's must decide."""
        core = self.scorer.core(node, row)
        return (
            core.forms[0].word
            if core and core.forms
            else self.transfer.adapted(self.nodes[node], word)
        )


@lru_cache(maxsize=1 << 14)
def _conflicts(one: Features, other: Features) -> int:
    values = dict(other)
    return sum(values.get(name, value) != value for name, value in one)
