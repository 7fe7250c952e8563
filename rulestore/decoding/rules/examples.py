"""A matched rule, cut out of the packed rule that holds one of its occurrences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rulestore.decoding.rules.book import RuleBook
from rulestore.decoding.rules.index import Frames, root_targets
from rulestore.decoding.rules.matching import RuleMatch
from rulestore.models.extractor import FeatureExtractor
from rulestore.packing import Pattern, Rule
from rulestore.structures import Node, Structure


class Cutting(NamedTuple):
    #: Its variables are named by the input rows that they stand for.
    rule: Rule
    #: The example's source node for each input row that the rule holds or has a variable for.
    counterparts: dict[int, int]


@dataclass(frozen=True)
class Example:
    source: Structure
    target: Structure
    links: Sequence[tuple[int, int]]
    #: The row of its first source node in the two lists below, which a batch shares.
    start: int
    children: list[list[int]]
    root_targets: list[int]

    def cut(self, match: RuleMatch, nodes: list[Node], children: list[list[int]]) -> Cutting | None:
        """None if the match was a collision of the index's short keys."""
        root, start = match.rows[0].node, self.start
        counterparts = {match.nodes[0]: root}
        for ours in match.nodes:
            theirs = counterparts[ours]
            below = self.children[start + theirs]
            same_lemma = self.source.nodes[theirs].lemma == nodes[ours].lemma
            if not same_lemma or len(below) != len(children[ours]):
                return None
            for child, row in zip(children[ours], below, strict=True):
                counterparts[child] = row - start
        variables = {counterparts[ours]: ours for ours in counterparts.keys() - match.nodes}
        slots = {self.root_targets[start + theirs]: ours for theirs, ours in variables.items()}
        source = Pattern(self.source, root, variables)
        target = Pattern(self.target, self.root_targets[start + root], slots)
        return Cutting(Rule(source, target), counterparts)

    @cached_property
    def sources(self) -> dict[int, int]:
        """The source node of each linked target node."""
        return {target: source for source, target in self.links}

    @cached_property
    def positions(self) -> tuple[dict[int, int], dict[int, int]]:
        """Where each source node lands in the target sentence, and where its subtree does."""
        own = dict(self.links)
        subtree = dict(own)
        for node, position in self.links:
            while (node := self.source.nodes[node].head) >= 0 and node not in subtree:
                subtree[node] = position
        return own, subtree


def read_examples(rules: RuleBook, ids: set[int]) -> dict[int, Example]:
    if not ids:
        return {}
    packed = rules.packed(ids)
    source, target = packed.pairs.source, packed.pairs.target
    children = Frames(FeatureExtractor(source)).children
    targets = (root_targets(packed) - target.starts[source.sentence_of]).tolist()
    found = zip(packed.ids.tolist(), packed.pairs, source.starts.tolist(), strict=True)
    return {number: Example(*pair, start, children, targets) for number, pair, start in found}
