"""Where a user's pins and bans match a batch of inputs, and what they then ask for."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import polars as pl

from rulestore.decoding.rules.book import Pin, RuleBook
from rulestore.models import key_of, keys_of
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.feature_transfer import FeatureTransfer
from rulestore.models.habits import HEAD, Habits
from rulestore.models.lexical.demands import Demand, Demands
from rulestore.models.lexical.wordings import Extra
from rulestore.models.reordering import Orders
from rulestore.models.vocabulary import Vocabulary
from rulestore.models.words import TargetWord, make_word
from rulestore.open_rules.matching import Column, Field, Matcher
from rulestore.open_rules.rules import NO_PARTNER, Mention, TransferRule
from rulestore.structures import TOP, IntArray, Node

#: How much more the target language's habits count than the classifier would, where a pin decides.
_FIRMNESS = 3.0


class Word(NamedTuple):
    """A word of a translation: a source row's anchor, or its extra with this lemma."""

    row: int
    extra: str | None = None


class Shape(NamedTuple):
    """The target side of a rule at one match."""

    open_rule_id: int
    is_banned: bool
    words: list[Word]
    heads: tuple[int, ...]
    relations: tuple[str, ...]


@dataclass
class Steering:
    demands: Demands = field(default_factory=Demands)
    #: By sentence.
    shapes: dict[int, list[Shape]] = field(default_factory=lambda: defaultdict(list))
    #: For two rows of one family, the probability that the first comes first.
    precedences: dict[tuple[int, int], float] = field(default_factory=dict)
    #: The rows for which more is asked than another lemma, so that no stored target side fits.
    reshaped: set[int] = field(default_factory=set)
    #: The head and the relation that pins have given to each word.
    edges: dict[Word, tuple[Word, str]] = field(default_factory=dict)

    def forbid(self, reading: "_Reading", sentence: int) -> None:
        """To forbid one of a rule's demands is to forbid the rule. Else its relations go."""
        for row, demand in reading.demands().items():
            if not demand.is_open:
                self.demands.banned.setdefault(row, []).append(demand)
                return
        self.shapes[sentence].append(reading.shape())
        self.demands.banned.setdefault(reading.rows[0], [])
        self.reshaped.add(reading.rows[0])

    def obey(self, reading: "_Reading", sentence: int) -> None:
        """Whole, or not at all if it clashes with a pin that is obeyed already."""
        held, shape, demands = self.demands.pinned, reading.shape(), {}
        for row, demand in reading.demands().items():
            if (both := held[row].and_then(demand) if row in held else demand) is None:
                return
            demands[row] = both
        edges = {
            word: (shape.words[head], relation)
            for word, head, relation in zip(shape.words, shape.heads, shape.relations, strict=True)
            if head != TOP
        }
        if any(self.edges.get(word, edge) != edge for word, edge in edges.items()):
            return
        held |= demands
        self.edges |= edges
        self.shapes[sentence].insert(0, shape)
        for rows, share in reading.precedences():
            self.precedences.setdefault(rows, share)
        if len(reading.rows) > 1 or len(shape.words) > 1:
            self.reshaped.update(reading.rows)

    def reordered(self, orders: Orders) -> Orders:
        if not self.precedences:
            return orders
        families, scores = orders.pairs.families, orders.pairs.scores
        one, other = (families.node[members].tolist() for members in families.pairs)
        changed = []
        for pair, rows in enumerate(zip(one, other, strict=True)):
            if (first := self.precedences.get(rows)) is not None:
                scores[pair] = _FIRMNESS * math.log(first), _FIRMNESS * math.log(1 - first)
                changed.append(families.head[families.pairs[0][pair]])
        return replace(orders, seen=orders.seen.filter(~pl.col("head").is_in(changed)))


def steer(
    book: RuleBook,
    source: FeatureExtractor,
    nodes: list[Node],
    vocabulary: Vocabulary,
    transfer: FeatureTransfer,
) -> Steering:
    """The more specific rule comes first, and of equals the newer."""
    steering, matcher = Steering(), _matcher(source, nodes)
    pins = book.pins(source.treebank.nodes["lemma"])
    for pin in sorted(pins, key=lambda pin: (pin.rule.precedence, pin.open_rule_id), reverse=True):
        follow = steering.forbid if pin.is_banned else steering.obey
        for rows in matcher.matches(pin.rule.source).tolist():
            reading = _Reading(pin, rows, nodes, book, vocabulary, transfer)
            follow(reading, int(source.treebank.sentence_of[rows[0]]))
    return steering


@dataclass
class _Reading:
    """One rule at one match."""

    pin: Pin
    rows: list[int]
    nodes: list[Node]
    book: RuleBook
    vocabulary: Vocabulary
    transfer: FeatureTransfer

    def __post_init__(self) -> None:
        self._target, self._partners = self.pin.rule.target, _partners(self.pin.rule)

    def demands(self) -> dict[int, Demand]:
        """Those of the target side's top first."""
        found = {}
        for place, partner in enumerate(self._partners):
            if partner != NO_PARTNER:
                mention, row = self._target.mentions[place], self.rows[partner]
                extras = tuple(self._extra(each, place) for each in self._inserted(place))
                relation = self._relation(place)
                tags = self._habits.tags(relation) if relation != self.nodes[row].relation else None
                admits = self._habits.dependents(relation) if place else None
                found[row] = Demand(self.pin.open_rule_id, False, *mention, extras, tags, admits)
        return found | {
            row: Demand(self.pin.open_rule_id, True) for row in self.rows if row not in found
        }

    def shape(self) -> Shape:
        words = [
            Word(
                self.rows[self._partners[self._owner(place)]],
                mention.lemma if partner == NO_PARTNER else None,
            )
            for place, (partner, mention) in enumerate(
                zip(self._partners, self._target.mentions, strict=True)
            )
        ]
        return Shape(self.pin.open_rule_id, self.pin.is_banned, words, *self._target[:2])

    def precedences(self) -> Iterator[tuple[tuple[int, int], float]]:
        """A word with another relation takes the place that the target language gives to that."""
        heads, relations = self._target[:2]
        rows = {
            place: self.rows[each]
            for place, each in enumerate(self._partners)
            if each != NO_PARTNER
        }
        moved = {
            place
            for place, row in rows.items()
            if self._relation(place) != self.nodes[row].relation
        }
        for one, other in permutations(rows, 2):
            if (one in moved or other in moved) and (
                heads[one] in (heads[other], other) or heads[other] == one
            ):
                first = HEAD if heads[other] == one else relations[one]
                second = HEAD if heads[one] == other else relations[other]
                if (share := self._habits.precedes(first, second)) is not None:
                    yield (rows[one], rows[other]), share

    @property
    def _habits(self) -> Habits:
        return self.book.habits()

    def _relation(self, place: int) -> str:
        return self._target.relations[place] if place else self.nodes[self.rows[0]].relation

    def _owner(self, place: int) -> int:
        """The nearest word at or above it that translates a source word, or else the first."""
        while place != TOP and self._partners[place] == NO_PARTNER:
            place = self._target.heads[place]
        paired = (at for at, each in enumerate(self._partners) if each != NO_PARTNER)
        return next(paired) if place == TOP else place

    def _inserted(self, owner: int) -> list[int]:
        return [at for at in range(len(self._partners)) if at != owner and self._owner(at) == owner]

    def _extra(self, place: int, owner: int) -> Extra:
        """It stands on the side of the anchor that its branch of the rule has."""
        heads, relations, mentions = self._target
        branch = place
        while branch and heads[branch] not in (owner, heads[owner]):
            branch = heads[branch]
        is_over = not branch or place == heads[owner]
        share = self._habits.precedes(
            *((HEAD, relations[owner]) if is_over else (relations[branch], HEAD))
        )
        before, relation = share is None or share > 0.5, self._relation(place)
        return Extra(self._word(mentions[place], relation), before, relation=relation)

    def _word(self, mention: Mention, relation: str) -> TargetWord:
        """In the form that it most likely has under its relation."""
        lemma, tags = mention.lemma or "", self._habits.tags(relation) or {}
        seen = map(self.vocabulary.word, self.vocabulary.rows_of(key_of(lemma.lower())))
        fitting = [each for each in seen if Demand(0, False, *mention).is_met(each, ())]
        if fitting:
            return next((each for each in fitting if each[1:3] in tags), fitting[0])
        pos, features = max(tags, key=tags.__getitem__, default=(None, ()))
        pos, features = (
            mention.pos or pos,
            tuple(sorted((dict(features) | dict(mention.features)).items())),
        )
        form = self.transfer.inflect(lemma, pos, features if mention.features else ())
        return self.vocabulary.with_stand_in(make_word(lemma, pos, features, form))


@lru_cache(1 << 12)
def _partners(rule: TransferRule) -> tuple[int, ...]:
    """A word that a rule inserts takes the place of one that it drops at the same spot."""
    source, target, partners = rule.source, rule.target, list(rule.partners)
    for place, head in enumerate(target.heads):
        if partners[place] == NO_PARTNER:
            near = (
                {partners[head]}
                if place
                else {each for at, each in enumerate(partners) if target.heads[at] == 0}
            )
            free = [
                n
                for n, above in enumerate(source.heads)
                if n not in partners and above in near - {NO_PARTNER}
            ]
            same = [n for n in free if source.relations[n] == target.relations[place]]
            partners[place] = (same + free + [NO_PARTNER])[0]
    return tuple(partners)


def _matcher(source: FeatureExtractor, nodes: list[Node]) -> Matcher:
    def column(name: Column) -> IntArray:
        if isinstance(name, Field):
            return keys_of(source.treebank.nodes[name.name.lower()])
        return keys_of(
            pl.Series([dict(node.features).get(name) for node in nodes], dtype=pl.String)
        )

    return Matcher(source.parent, source.treebank.sentence_of, column, key_of)
