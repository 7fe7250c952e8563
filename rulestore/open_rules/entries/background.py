"""What is usual for all words, so that a rule need not say it of one."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from rulestore.open_rules.entries.atoms import APT, Atom, Kind, atom_table
from rulestore.open_rules.entries.coding import CodedSide, Symbols, read_sides
from rulestore.open_rules.entries.markers import Markers
from rulestore.store import Reader, list_corpora
from rulestore.structures import MAX_NODES, IntArray

#: What is usual shows in this many pairs, evenly spaced.
_SAMPLE = 2_000
#: No test compares these with other words' atoms.
_UNCOUNTED = [
    Kind.TRANSLATION,
    Kind.WORD_PAIR,
    Kind.UNDER_WORD,
    Kind.UNDER_TWO,
    Kind.HEAD_PAIR,
    Kind.GOVERNOR_PAIR,
]


class Background:
    """Of a store in one direction. It holds until the corpora change."""

    def __init__(self, store: Reader, reverse: bool) -> None:
        self.reverse, self.symbols = reverse, Symbols(store)
        self._step = max(-(-sum(len(each.pairs) for each in list_corpora(store)) // _SAMPLE), 1)
        self.sample = sides = self.read(store, f"packed_rule_id % {self._step} = 0")
        self.markers = Markers(sides[0]), Markers(sides[1])
        atoms = self.atoms(sides, np.arange(len(sides[0])))
        counts = (
            atoms.filter(pl.col("flags") & APT > 0, ~pl.col("kind").is_in(_UNCOUNTED))
            .with_columns(pl.col("pos") * (pl.col("kind") < Kind.UNDER))
            .unique(["place", *Atom._fields])
            .group_by("pos", *Atom._fields)
            .len()
        )
        self._counts = dict(zip(counts.drop("len").iter_rows(), counts["len"], strict=True))

    def read(self, store: Reader, chosen: str) -> tuple[CodedSide, CodedSide]:
        return read_sides(store, self.symbols, chosen, self.reverse)

    def atoms(self, sides: tuple[CodedSide, CodedSide], words: IntArray) -> pl.DataFrame:
        marked = self.markers[0].mark(sides[0]), self.markers[1].mark(sides[1])
        return atom_table(*sides, marked, words)

    def others(self, atom: Atom, pos: int, own: Iterable[int]) -> int:
        """How often an atom is apt in the sample, less at the places of the word in question.

        The others are the words of its part of speech; or, looking up, those of its relation.
        """
        total: int = self._counts.get((pos * (atom.kind < Kind.UNDER), *atom), 0)
        return total and max(total - sum(place // MAX_NODES % self._step == 0 for place in own), 0)
