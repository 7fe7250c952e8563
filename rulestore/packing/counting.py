"""Exact counts of rule types in a batch of packed rules."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.packing.canonical import shapes
from rulestore.packing.narrowing import Embedding, Narrowing
from rulestore.packing.notation import RuleText, serialize
from rulestore.packing.occurrences import Occurrences
from rulestore.packing.packed import ROOT_SCHEMA, SIDES, PackedRule, PackedRules, SideName
from rulestore.packing.rule import Pattern, Rule
from rulestore.packing.side_counts import SideCounter
from rulestore.packing.unpacking import Unpacker
from rulestore.structures import Pairs


class Instance(NamedTuple):
    """One place where a type occurs."""

    packed_rule_id: int
    #: How many occurrences it stands for: itself, and others just like it.
    weight: int
    #: Makes the rule, with the pair's node numbers, and its lemmas and relations at least.
    make_rule: Callable[[], Rule]


@dataclass(frozen=True)
class RuleType:
    text: RuleText
    instances: list[Instance]

    @cached_property
    def count(self) -> int:
        return sum(each.weight for each in self.instances)

    @cached_property
    def rule(self) -> Rule:
        return self.instances[0].make_rule()


class RuleCounter:
    """Edited pairs are listed, which their limit keeps short. All others stay packed."""

    def __init__(self, packed: PackedRules) -> None:
        self._packed = packed
        self._occurrences = Occurrences(packed)
        self._sides = {side: SideCounter(self._occurrences, side) for side in SIDES}
        self._side_counts: dict[tuple[SideName, str], int] = {}
        self._listed_sides: dict[tuple[SideName, str], Counter[str]] = {}

    def commonest(
        self, lemma: str, limit: int | None = None, max_size: int | None = None
    ) -> list[RuleType]:
        """The types with this source root lemma: commonest first, then smallest."""
        listed: dict[RuleText, list[Instance]] = defaultdict(list)
        for rule, instance in self._listed("source", lemma, max_size):
            listed[serialize(rule)].append(instance)
        roots = self._occurrences.distinct_roots("source", lemma)
        found = Narrowing(self._occurrences).commonest(roots, max_size)
        packed = {each.text: each.embeddings for each in islice(found, limit)}
        if limit is not None and len(packed) == limit:
            for text in listed.keys() - packed.keys():
                packed[text] = self._embeddings(listed[text][0].make_rule())
        types = [
            self._type(text, packed.get(text, []), listed.get(text, []))
            for text in packed.keys() | listed.keys()
        ]
        return sorted(types, key=lambda each: (-each.count, each.rule.size, each.text))[:limit]

    def find(self, rule: Rule) -> RuleType:
        text = serialize(rule)
        listed = self._listed("source", rule.source.lemma, rule.size)
        same = [instance for other, instance in listed if serialize(other) == text]
        return self._type(text, self._embeddings(rule), same)

    def side_count(self, side: SideName, pattern: Pattern) -> int:
        shape = _shape(pattern)
        if (side, shape) not in self._side_counts:
            if (side, pattern.lemma) not in self._listed_sides:
                self._listed_sides[side, pattern.lemma] = Counter(
                    _shape(rule[SIDES.index(side)]) for rule, _ in self._listed(side, pattern.lemma)
                )
            listed = self._listed_sides[side, pattern.lemma][shape]
            self._side_counts[side, shape] = self._sides[side].count(pattern) + listed
        return self._side_counts[side, shape]

    def side_places(self, side: SideName, pattern: Pattern) -> set[tuple[int, int]]:
        """The packed rule and the top node of each place that `side_count` counts."""
        counts = self._sides[side].at_roots(pattern)
        roots = self._occurrences.with_alike({root for root, count in counts.items() if count})
        rows = self._packed.roots[sorted(roots)].select("pair", side).iter_rows()
        number, shape = SIDES.index(side), _shape(pattern)
        return {(int(self._packed.ids[pair]), node) for pair, node in rows} | {
            (instance.packed_rule_id, rule[number].root)
            for rule, instance in self._listed(side, pattern.lemma)
            if _shape(rule[number]) == shape
        }

    def _type(
        self, text: RuleText, embeddings: list[Embedding], listed: list[Instance]
    ) -> RuleType:
        index, ids = self._occurrences, self._packed.ids
        packed = [
            Instance(
                int(ids[index.root_pairs[each.root]]),
                each.weight,
                partial(index.rule, each.root, each.variables),
            )
            for each in embeddings
        ]
        return RuleType(text, packed + listed)

    def _listed(
        self, side: SideName, lemma: str, most: int | None = None
    ) -> Iterator[tuple[Rule, Instance]]:
        number = SIDES.index(side)
        for packed in self._edited:
            for root in packed.roots:
                if packed.sides[number].structure.nodes[root[number]].lemma == lemma:
                    assignments = Unpacker(packed).at(root)
                    for true in assignments.each(most):
                        make_rule = partial(assignments.rule, true)
                        yield make_rule(), Instance(packed.id, 1, make_rule)

    @cached_property
    def _edited(self) -> list[PackedRule]:
        edited = np.flatnonzero(self._packed.edited)
        return list(self._packed.take(edited)) if len(edited) else []

    def _embeddings(self, rule: Rule) -> list[Embedding]:
        names = set(rule.source.variables.values())
        if any(len(pattern.variables) != len(names) for pattern in rule):
            return []
        # Roots that stand for others are told apart again, so that each place is named.
        roots = sorted(
            self._occurrences.with_alike(self._sides["source"].candidates(rule.source))
            & self._occurrences.with_alike(self._sides["target"].candidates(rule.target))
        )
        if not roots:
            return []
        # The rule joins the candidates as one more pair, and the search follows it.
        places = np.unique(self._packed.roots["pair"].to_numpy()[roots])
        chosen = np.flatnonzero(self._packed.roots["pair"].is_in(places.tolist()))
        guide = len(chosen)
        search = Narrowing(Occurrences(_with_guide(self._packed.take(places), rule)))
        variables = tuple(range(guide + 1, guide + 1 + len(names)))
        original = chosen.tolist()
        return [
            each._replace(
                root=original[each.root], variables=tuple(original[v] for v in each.variables)
            )
            for each in search.follow(np.searchsorted(chosen, roots).tolist(), guide, variables)
        ]


def _with_guide(packed: PackedRules, rule: Rule) -> PackedRules:
    structures, variables = zip(*(pattern.cut_out() for pattern in rule), strict=True)
    roots = [(0, 0), *((variables[0][name], variables[1][name]) for name in variables[0])]
    rows = [(len(packed), source, target, "1") for source, target in roots]
    return replace(
        packed,
        pairs=Pairs.concat(
            [packed.pairs, Pairs.from_structures([(structures[0], structures[1], [])])]
        ),
        roots=pl.concat([packed.roots, pl.DataFrame(rows, ROOT_SCHEMA, orient="row")]),
    )


def _shape(pattern: Pattern) -> str:
    return shapes(pattern)[pattern.root]
