"""Groups atoms by lemma in SQL, and keeps those that recur."""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import polars as pl

from rulestore.open_rules.entries.atoms import APT, STRICT, Atom, Kind
from rulestore.store import Reader
from rulestore.structures import MAX_NODES, IntArray

_KEY = ", ".join(["lemma", *Atom._fields])
#: No other atom's test asks where these hold.
_ONLY_IF_APT = (
    f"kind IN ({Kind.HEAD_WORD}, {Kind.HEAD_GOVERNOR}) OR (kind = {Kind.SLOT_PAIR} AND b + d > 0)"
)
#: Of a table `atoms`. A place comes with its flags in its two lowest bits.
_RECURRING = f"""
    SELECT {_KEY}, list(place * 4 + flags) AS places, count(*) FILTER (flags & {APT} > 0) AS apt
    FROM atoms GROUP BY ALL
    HAVING kind <= {Kind.TRANSLATION} OR (
        min(place) // {MAX_NODES} < max(place) // {MAX_NODES} AND (apt > 1 OR NOT ({_ONLY_IF_APT}))
    )
"""


class Places:
    """The occurrences of a word at which one atom holds. Most are never looked at."""

    def __init__(self, flagged: IntArray, start: int, end: int, times_apt: int) -> None:
        self._flagged, self._start, self._end = flagged, start, end
        self.times_apt = times_apt

    @cached_property
    def all(self) -> set[int]:
        return set((self._flagged[self._start : self._end] >> 2).tolist())

    @cached_property
    def strict(self) -> set[int]:
        return self._with(STRICT)

    @cached_property
    def apt(self) -> set[int]:
        return self._with(APT)

    def times_sampled(self, step: int) -> int:
        """How often it is apt in the pairs whose ids this divides."""
        if step == 1:
            return self.times_apt
        return sum(place // MAX_NODES % step == 0 for place in self.apt)

    def _with(self, flag: int) -> set[int]:
        own = self._flagged[self._start : self._end]
        return set((own[own & flag > 0] >> 2).tolist())


class Word(NamedTuple):
    lemma: int
    #: Its commonest part of speech where it has dependents.
    pos: int
    atoms: dict[Atom, Places]


def grouped_words(store: Reader, atoms: pl.DataFrame) -> Iterator[Word]:
    """From a table of all the atoms of some lemmas. The query runs at once."""
    with store.lending(atoms=atoms):
        return _words(store.frame(_RECURRING).sort("lemma", *Atom._fields))


def _words(recurring: pl.DataFrame) -> Iterator[Word]:
    flagged = recurring["places"].explode(empty_as_null=False).to_numpy()
    ends = recurring["places"].list.len().cum_sum()
    rows = recurring.select(
        "lemma", ends.shift(fill_value=0).alias("start"), ends, "apt", *Atom._fields
    )
    for lemma, own in groupby(rows.iter_rows(), lambda row: row[0]):
        atoms = {Atom._make(row[4:]): Places(flagged, *row[1:4]) for row in own}
        classes = (atom for atom in atoms if atom.kind == Kind.CLASS)
        yield Word(lemma, max(classes, key=lambda atom: atoms[atom].times_apt).a, atoms)


def recurs(places: set[int]) -> bool:
    return len(places) > 1 and min(places) // MAX_NODES < max(places) // MAX_NODES


def count_pairs(places: set[int]) -> int:
    return len({place // MAX_NODES for place in places})
