"""Exact counts of rule types in a batch of packed rules."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.packing.canonical import shapes
from rulestore.packing.narrowing import Embedding, Narrowing
from rulestore.packing.notation import Spelling, spell
from rulestore.packing.occurrences import Occurrences
from rulestore.packing.packed import ROOT_SCHEMA, SIDES, PackedRule, PackedRules, SideName
from rulestore.packing.rule import Pattern, Rule
from rulestore.packing.side_counts import SideCounter
from rulestore.packing.unpacking import Unpacker
from rulestore.structures import Pairs


class Instance(NamedTuple):
    """One place where a type occurs."""

    #: The pair's place in the batch.
    pair: int
    rule: Rule
    #: How many occurrences it stands for: itself, and those that differ by a symmetry of the pair.
    weight: int


@dataclass(frozen=True)
class RuleType:
    spelling: Spelling
    count: int
    _occurrences: Occurrences
    _embeddings: list[Embedding]
    _listed: list[Instance]

    def instances(self) -> Iterator[Instance]:
        """The rules hold lemmas and relations only, but their node numbers are the pair's."""
        index = self._occurrences
        for each in self._embeddings:
            rule = index.rule(each.root, each.variables)
            yield Instance(index.root_pairs[each.root], rule, each.weight)
        yield from self._listed

    def places(self) -> list[tuple[int, int]]:
        """The pair and the weight of each instance."""
        pairs = self._occurrences.root_pairs
        packed = [(pairs[each.root], each.weight) for each in self._embeddings]
        return packed + [(each.pair, each.weight) for each in self._listed]

    @cached_property
    def rule(self) -> Rule:
        return next(self.instances()).rule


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
        listed: dict[Spelling, list[Instance]] = defaultdict(list)
        for instance in self._listed("source", lemma, max_size):
            listed[spell(instance.rule)].append(instance)
        roots = self._occurrences.roots_with("source", lemma)
        found = Narrowing(self._occurrences).commonest(roots, max_size)
        packed = {each.spelling: each.embeddings for each in islice(found, limit)}
        if limit is not None and len(packed) == limit:
            for spelling in listed.keys() - packed.keys():
                packed[spelling] = self._embeddings(listed[spelling][0].rule)
        types = [
            self._type(spelling, packed.get(spelling, []), listed.get(spelling, []))
            for spelling in packed.keys() | listed.keys()
        ]
        return sorted(types, key=lambda each: (-each.count, each.rule.size, each.spelling))[:limit]

    def find(self, rule: Rule) -> RuleType:
        spelling = spell(rule)
        listed = self._listed("source", rule.source.lemma, rule.size)
        same = [instance for instance in listed if spell(instance.rule) == spelling]
        return self._type(spelling, self._embeddings(rule), same)

    def side_count(self, side: SideName, pattern: Pattern) -> int:
        shape = _shape(pattern)
        if (side, shape) not in self._side_counts:
            if (side, pattern.lemma) not in self._listed_sides:
                self._listed_sides[side, pattern.lemma] = Counter(
                    _shape(each.rule[SIDES.index(side)])
                    for each in self._listed(side, pattern.lemma)
                )
            listed = self._listed_sides[side, pattern.lemma][shape]
            self._side_counts[side, shape] = self._sides[side].count(pattern) + listed
        return self._side_counts[side, shape]

    def _type(
        self, spelling: Spelling, embeddings: list[Embedding], listed: list[Instance]
    ) -> RuleType:
        total = sum(each.weight for each in embeddings) + len(listed)
        return RuleType(spelling, total, self._occurrences, embeddings, listed)

    def _listed(self, side: SideName, lemma: str, most: int | None = None) -> Iterator[Instance]:
        number = SIDES.index(side)
        for pair, packed in self._edited:
            for root in packed.roots:
                if packed.sides[number].structure.nodes[root[number]].lemma == lemma:
                    for rule in Unpacker(packed).at(root).rules(most):
                        yield Instance(pair, rule, 1)

    @cached_property
    def _edited(self) -> list[tuple[int, PackedRule]]:
        pairs = np.flatnonzero(self._packed.edited)
        return list(zip(pairs.tolist(), self._packed.take(pairs), strict=True))

    def _embeddings(self, rule: Rule) -> list[Embedding]:
        names = set(rule.source.variables.values())
        if any(len(pattern.variables) != len(names) for pattern in rule):
            return []
        roots = sorted(
            self._sides["source"].candidates(rule.source)
            & self._sides["target"].candidates(rule.target)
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
        pairs=Pairs.concat([packed.pairs, Pairs.from_structures([(*structures, [])])]),
        roots=pl.concat([packed.roots, pl.DataFrame(rows, ROOT_SCHEMA, orient="row")]),
    )


def _shape(pattern: Pattern) -> str:
    return shapes(pattern)[pattern.root]
