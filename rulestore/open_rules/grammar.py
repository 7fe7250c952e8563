"""A baseline dictionary and some rules, ready to translate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import polars as pl

from rulestore.open_rules.notation import RuleSet
from rulestore.structures import Structure, Treebank

if TYPE_CHECKING:
    from rulestore.open_rules.engine import TransferResult

_BATCH = 5_000


@dataclass(frozen=True, eq=False)
class Grammar:
    dictionary: pl.DataFrame
    rule_set: RuleSet

    def transfer(self, structures: Iterable[Structure]) -> Iterator[TransferResult]:
        """One tree for each structure, in order."""
        # Numba is slow to import, and listing or exporting rules does without it.
        from rulestore.open_rules.engine import Workbench

        waiting = iter(structures)
        while batch := list(islice(waiting, _BATCH)):
            lemmas = {None, *(node.lemma for structure in batch for node in structure.nodes)}
            rules = [
                rated.rule
                for rated in self.rule_set.rules
                if all(mention.lemma in lemmas for mention in rated.rule.source.mentions)
            ]
            source = Treebank.from_structures(batch)
            _, single, defaults = self.rule_set
            bench = Workbench(source, self.dictionary, single, defaults, rules)
            for rule in rules:
                bench.add(rule)
            yield from bench.outputs()
