"""What is usual for all words, so that a rule need not say it of one."""

import numpy as np
import polars as pl

from rulestore.open_rules.entries.atoms import APT, Atom, Kind, atom_table
from rulestore.open_rules.entries.coding import Sides, Symbols, read_sides
from rulestore.open_rules.entries.counting import Places
from rulestore.open_rules.entries.markers import Marked, Markers
from rulestore.runtime.memory import batch_pairs
from rulestore.store import Reader, list_corpora
from rulestore.structures import IntArray

#: What is usual shows in this many pairs, evenly spaced.
_SAMPLE = 2_000
#: A store of up to this many batches of pairs may be kept in memory.
_KEPT_BATCHES = 5
#: No test compares these with other words' atoms.
_UNCOUNTED = [
    Kind.CLASS,
    Kind.TRANSLATION,
    Kind.LOST,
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
        self.source_table = "target_nodes" if reverse else "source_nodes"
        pairs = sum(len(each.pairs) for each in list_corpora(store))
        self._step = max(-(-pairs // _SAMPLE), 1)
        self.sample = sides = self.read(store, f"packed_rule_id % {self._step} = 0")
        self.markers = Markers(sides[0]), Markers(sides[1])
        #: All pairs, once they are kept in memory, and their markers.
        self._kept = (sides, self._marked(sides)) if self._step == 1 else None
        self._may_keep, self._was_asked = pairs <= _KEPT_BATCHES * batch_pairs(), False
        atoms = self.atoms(sides, np.arange(len(sides[0])), every=True)
        counts = (
            atoms.filter(pl.col("flags") & APT > 0, ~pl.col("kind").is_in(_UNCOUNTED))
            .with_columns(pl.col("pos") * (pl.col("kind") < Kind.UNDER))
            .unique(["place", *Atom._fields])
            .group_by("pos", *Atom._fields)
            .len()
        )
        self._counts = dict(zip(counts.drop("len").iter_rows(), counts["len"], strict=True))

    def read(self, store: Reader, chosen: str) -> Sides:
        return read_sides(store, self.symbols, chosen, self.reverse)

    def pairs_with(self, store: Reader, word_ids: IntArray) -> Sides:
        """At least those with one of these words. A second call keeps a small store in memory."""
        if self._was_asked and self._may_keep and not self._kept:
            sides = self.read(store, "true")
            self._kept = sides, self._marked(sides)
        self._was_asked = True
        if self._kept:
            return self._kept[0]
        ids = ", ".join(map(str, [-1, *word_ids]))
        having = f"SELECT packed_rule_id FROM {self.source_table} WHERE word_id IN ({ids})"
        return self.read(store, f"packed_rule_id IN ({having})")

    def atoms(self, sides: Sides, words: IntArray, every: bool = False) -> pl.DataFrame:
        marked = self._kept[1] if self._kept and self._kept[0] is sides else self._marked(sides)
        return atom_table(*sides, marked, words, every)

    def _marked(self, sides: Sides) -> tuple[Marked, Marked]:
        return self.markers[0].mark(sides[0]), self.markers[1].mark(sides[1])

    def others(self, atom: Atom, pos: int, own: Places | None) -> int:
        """How often an atom is apt in the sample, less at the places of the word in question.

        The others are the words of its part of speech; or, looking up, those of its relation.
        """
        total: int = self._counts.get((pos * (atom.kind < Kind.UNDER), *atom), 0)
        return max(total - own.times_sampled(self._step), 0) if total and own else total
