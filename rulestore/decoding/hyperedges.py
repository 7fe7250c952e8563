"""Hyperedges in columns, with what they were made of, for the feature functions to read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.hypergraphs import NONE, Symbol
from rulestore.hypergraphs.hypergraph import INSERTED, ITEM
from rulestore.models import Keys
from rulestore.packing import Rule
from rulestore.structures import Edge, IntArray, Structure


class Parts(NamedTuple):
    """Rows of one kind, and which hyperedges have which."""

    rows: pl.DataFrame = pl.DataFrame()
    hyperedge: IntArray = np.zeros(0, np.int64)
    row: IntArray = np.zeros(0, np.int64)

    @classmethod
    def each(cls, rows: pl.DataFrame, hyperedge: IntArray | None = None) -> "Parts":
        """Every row once: by default, for the hyperedge of its own number."""
        numbers = np.arange(len(rows))
        return cls(rows, numbers if hyperedge is None else hyperedge, numbers)


class AppliedRule(NamedTuple):
    """A packed rule's rule where it matches the input."""

    rule: Rule
    packed_rule_id: int
    #: The input rows that it spells out.
    nodes: Sequence[int]
    #: The extra edges that travel with the rule, between places in its hyperedge.
    edges: Sequence[Edge]
    #: The stored translation, if the input is that pair's very sentence.
    whole: Structure | None = None


@dataclass(frozen=True, eq=False)
class Hyperedges:
    """Those of one kind, for a batch. Items are named by their source rows."""

    item: IntArray
    #: The target side of each in turn. The keys of the words are yet to be filled in.
    symbols: Keys
    sizes: IntArray
    #: What each makes of the source nodes that it covers, and of their families.
    choices: Parts = field(default_factory=Parts)
    arrangements: Parts = field(default_factory=Parts)
    #: For stored rules: the counts of each, and the rules themselves.
    rules: Parts = field(default_factory=Parts)
    applied: Sequence[AppliedRule] = ()
    #: Further columns of `whole`.
    columns: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def listed(cls, items: Sequence[int], sides: Sequence[Sequence[Symbol]]) -> "Hyperedges":
        symbols = np.array([symbol for side in sides for symbol in side], np.int64)
        sizes = np.array([len(side) for side in sides], np.int64)
        return cls(np.array(items, np.int64), symbols.reshape(-1, len(Symbol._fields)), sizes)

    @property
    def whole(self) -> Parts:
        """A row for each hyperedge, with its `words` and how many of them are `inserted`.

        `placement` and `other_words` are log probabilities: of the inserted words' places, and
        of the words of a stored rule that its choices do not account for. `remembered` counts
        the source words that a stored sentence translates.
        """
        count = len(self.item)
        owner = np.repeat(np.arange(count), self.sizes)
        return Parts.each(
            pl.DataFrame(
                {
                    "words": np.bincount(owner, self.symbols[:, ITEM] == NONE, count),
                    "inserted": np.bincount(owner, self.symbols[:, INSERTED], count),
                    "stored": np.full(count, bool(self.applied)),
                    **dict.fromkeys(["placement", "other_words", "remembered"], np.zeros(count)),
                    **self.columns,
                }
            )
        )
