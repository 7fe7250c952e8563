"""Transfer rules that mention only part of a structure."""

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from rulestore.structures import TOP, Features

NO_PARTNER = -1
MAX_PATTERN_NODES = 16


class Mention(NamedTuple):
    """What a rule says of one node. None and absent features are left open."""

    lemma: str | None = None
    pos: str | None = None
    features: Features = ()

    @property
    def size(self) -> int:
        return (self.lemma is not None) + (self.pos is not None) + len(self.features)


class OpenPattern(NamedTuple):
    """One side of a rule, parents first. The root's relation is empty, and means nothing."""

    heads: tuple[int, ...]
    relations: tuple[str, ...]
    mentions: tuple[Mention, ...]

    @property
    def specificity(self) -> int:
        return len(self.heads) - 1 + sum(mention.size for mention in self.mentions)

    def paths(self) -> list[Hashable]:
        """For each node, all that is said on the way down to it."""
        paths: list[Hashable] = []
        for head, *step in zip(*self, strict=True):
            paths.append((None if head == TOP else paths[head], *step))
        return paths


class TransferRule(NamedTuple):
    source: OpenPattern
    target: OpenPattern
    #: For each target node, the source node that it translates. The others are inserted, and a
    #: source node that none translates is dropped.
    partners: tuple[int, ...]

    @property
    def specificity(self) -> int:
        """Lemmas, attributes and relations, on both sides (Lavoie et al., section 4.3.2)."""
        return self.source.specificity + self.target.specificity

    @property
    def dropped(self) -> list[int]:
        return [node for node in range(len(self.source.heads)) if node not in self.partners]

    @property
    def inserted(self) -> list[int]:
        return [node for node, partner in enumerate(self.partners) if partner == NO_PARTNER]

    @property
    def precedence(self) -> tuple[int, int]:
        """Of two rules that clash, the higher applies: exceptions beat generalizations."""
        return self.source.specificity, self.target.specificity

    def parts(self) -> frozenset[Hashable]:
        """All that it mentions, by side, and wherever that is. A simpler rule has a subset."""
        return frozenset(
            (side, part)
            for side, pattern in enumerate(self[:2])
            for relation, mention in zip(pattern.relations, pattern.mentions, strict=True)
            for part in (relation, mention.lemma, mention.pos, *mention.features)
            if part
        )

    def identity(self) -> Hashable:
        """Equal for rules that differ only in the order of siblings."""
        sources = self.source.paths()
        targets = [
            (path, None if partner == NO_PARTNER else sources[partner])
            for path, partner in zip(self.target.paths(), self.partners, strict=True)
        ]
        return frozenset(Counter(sources + targets).items())


def unlinked_words(rule: TransferRule) -> list[tuple[int, int]]:
    """The side and node of each word that it only drops, or only inserts.

    In a rule that does both, one word may stand for another, so their links are not tested.
    """
    dropped, inserted = [(0, node) for node in rule.dropped], [(1, node) for node in rule.inserted]
    return [] if dropped and inserted else dropped + inserted
