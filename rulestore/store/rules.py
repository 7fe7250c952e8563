"""Rule types by root, with exact counts. The index finds the pairs, which stay packed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.packing import (
    SIDES,
    Instance,
    PackedRules,
    Pattern,
    Rule,
    RuleCounter,
    RuleType,
    SideName,
    count_up_to,
    serialize,
)
from rulestore.runtime.errors import LimitError
from rulestore.runtime.memory import batch_pairs
from rulestore.runtime.reporting import progress
from rulestore.store.database import Reader
from rulestore.store.reading import read_packed, root_pairs
from rulestore.store.root_index import read_primitives
from rulestore.structures import IntArray

#: The most rule occurrences whose types one call will list.
MAX_LISTED_RULES = 1_000_000

PRIMITIVE_RULES = "SELECT primitives FROM root_index WHERE lemma = ?"


class RuleCounts(NamedTuple):
    """How often a rule type occurs, and how often each of its sides does."""

    lhs: str
    rhs: str
    size: int
    count: int  # type: ignore[assignment]  # The field's name in the interface; hides tuple.count.
    lhs_count: int
    rhs_count: int

    @property
    def p_rhs_given_lhs(self) -> float:
        return self.count / self.lhs_count if self.count else 0.0

    @property
    def p_lhs_given_rhs(self) -> float:
        return self.count / self.rhs_count if self.count else 0.0


class FoundRule(NamedTuple):
    counts: RuleCounts
    #: By `packed_rule_id`, ascending.
    places: dict[int, list[Instance]]


class _Pairs(NamedTuple):
    """The store's pairs in one direction, with what rule types depend on."""

    store: Reader
    reverse: bool

    def with_root(self, side: SideName, lemmas: Iterable[str]) -> IntArray:
        return root_pairs(self.store, SIDES[SIDES.index(side) ^ self.reverse], lemmas)

    def read(self, ids: IntArray) -> PackedRules:
        packed = read_packed(self.store, ids, bare=True)
        return packed.swapped() if self.reverse else packed

    def batches(self, ids: IntArray) -> Iterator[PackedRules]:
        size = 3 * batch_pairs()
        return (self.read(ids[start : start + size]) for start in range(0, len(ids), size))


def primitive_rules(store: Reader, lemma: str) -> pl.DataFrame:
    """Commonest first. Reads the index itself, which is quicker than planning the view."""
    counts: dict[tuple[str, str], int] = {}
    for (text,) in store.rows(PRIMITIVE_RULES, [lemma]):
        for lhs, rhs, occurrences in read_primitives(lemma, text):
            counts[lhs, rhs] = counts.get((lhs, rhs), 0) + occurrences
    rows = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return pl.DataFrame(
        [
            pl.Series("lhs", [row[0][0] for row in rows], pl.String),
            pl.Series("rhs", [row[0][1] for row in rows], pl.String),
            pl.Series("occurrences", [row[1] for row in rows], pl.Int64),
        ]
    )


def commonest_rules(
    store: Reader, lemma: str, limit: int | None, max_size: int | None, reverse: bool = False
) -> list[tuple[RuleCounts, RuleType]]:
    pairs = _Pairs(store, reverse)
    packed = pairs.read(pairs.with_root("source", [lemma]))
    if limit is None or limit > MAX_LISTED_RULES:
        _refuse_long_list(packed, lemma, max_size)
    counter = RuleCounter(packed)
    types = counter.commonest(lemma, limit, max_size)
    # Most pairs with the target lemmas are at hand already.
    targets = [each.rule.target for each in types]
    others = _target_counts(pairs, targets, packed.ids)
    counts = []
    with progress("Counting", len(types)) as advance:
        for each, elsewhere in zip(types, others, strict=True):
            lhs_count = counter.side_count("source", each.rule.source)
            rhs_count = counter.side_count("target", each.rule.target) + elsewhere
            counts.append(RuleCounts(*each.text, each.rule.size, each.count, lhs_count, rhs_count))
            advance(1)
    return list(zip(counts, types, strict=True))


def find_rule(store: Reader, rule: Rule, reverse: bool = False) -> FoundRule:
    """One pass, in batches, over the pairs that have either of its root lemmas."""
    pairs = _Pairs(store, reverse)
    ids = np.union1d(
        pairs.with_root("source", [rule.source.lemma]),
        pairs.with_root("target", [rule.target.lemma]),
    )
    places: dict[int, list[Instance]] = defaultdict(list)
    count = lhs_count = rhs_count = 0
    for packed in pairs.batches(ids):
        counter = RuleCounter(packed)
        found = counter.find(rule)
        count += found.count
        lhs_count += counter.side_count("source", rule.source)
        rhs_count += counter.side_count("target", rule.target)
        for instance in found.instances:
            places[instance.packed_rule_id].append(instance)
    counts = RuleCounts(*serialize(rule), rule.size, count, lhs_count, rhs_count)
    return FoundRule(counts, dict(sorted(places.items())))


def find_side(store: Reader, rule: Rule, side: SideName, reverse: bool) -> dict[int, list[int]]:
    """By `packed_rule_id`, ascending: the top nodes of the rules that have this side of a rule."""
    pairs, pattern = _Pairs(store, reverse), rule[SIDES.index(side)]
    tops = defaultdict(list)
    for packed in pairs.batches(pairs.with_root(side, [pattern.lemma])):
        for number, node in sorted(RuleCounter(packed).side_places(side, pattern)):
            tops[number].append(node)
    return tops


def source_counts(store: Reader, rules: Sequence[Rule]) -> list[tuple[int, int]]:
    """The `count` and `lhs_count` of each, in one pass over the pairs with their source roots."""
    pairs, counts = _Pairs(store, False), [(0, 0)] * len(rules)
    for packed in pairs.batches(pairs.with_root("source", {rule.source.lemma for rule in rules})):
        counter = RuleCounter(packed)
        counts = [
            (count + counter.find(rule).count, sides + counter.side_count("source", rule.source))
            for rule, (count, sides) in zip(rules, counts, strict=True)
        ]
    return counts


def _target_counts(pairs: _Pairs, patterns: Sequence[Pattern], but: IntArray) -> list[int]:
    ids = pairs.with_root("target", {pattern.lemma for pattern in patterns})
    counts = [0] * len(patterns)
    for packed in pairs.batches(np.setdiff1d(ids, but)):
        counter = RuleCounter(packed)
        for place, pattern in enumerate(patterns):
            counts[place] += counter.side_count("target", pattern)
    return counts


def _refuse_long_list(packed: PackedRules, lemma: str, max_size: int | None) -> None:
    total = sum(count_up_to(each, max_size, lemma) for each in packed)
    if total > MAX_LISTED_RULES:
        raise LimitError(
            f"{lemma!r} is the root of {total:,} rules, and at most {MAX_LISTED_RULES:,} can be "
            "listed; narrow them with --max-size, or ask for the commonest with --limit"
        )
