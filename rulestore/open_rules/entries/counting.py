"""Groups atoms by lemma in SQL, and keeps those that recur."""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import polars as pl

from rulestore.open_rules.entries.atoms import APT, STRICT, Atom, Kind
from rulestore.structures import MAX_NODES, IntArray

_KEY = ", ".join(["lemma", *Atom._fields])
#: Of a table `atoms`. A place comes with its flags in its two lowest bits.
RECURRING = f"""
    SELECT {_KEY}, list(place * 4 + flags) AS places, count(*) FILTER (flags & {APT} > 0) AS apt,
           mode(pos) FILTER (kind = {Kind.ANY}) AS pos
    FROM atoms GROUP BY ALL
    HAVING min(place) // {MAX_NODES} < max(place) // {MAX_NODES} OR kind <= {Kind.TRANSLATION}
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

    def _with(self, flag: int) -> set[int]:
        own = self._flagged[self._start : self._end]
        return set((own[own & flag > 0] >> 2).tolist())


class Word(NamedTuple):
    lemma: int
    #: Its commonest part of speech.
    pos: int
    atoms: dict[Atom, Places]


def words_in(recurring: pl.DataFrame) -> Iterator[Word]:
    """From the result of `RECURRING`."""
    recurring = recurring.sort("lemma", *Atom._fields)
    flagged = recurring["places"].explode(empty_as_null=False).to_numpy()
    ends = recurring["places"].list.len().cum_sum()
    rows = recurring.select(
        "lemma", "pos", ends.shift(fill_value=0).alias("start"), ends, "apt", *Atom._fields
    )
    for lemma, own in groupby(rows.iter_rows(), lambda row: row[0]):
        listed = list(own)
        atoms = {Atom._make(row[5:]): Places(flagged, *row[2:5]) for row in listed}
        yield Word(lemma, listed[0][1], atoms)


def recurs(places: set[int]) -> bool:
    return len(places) > 1 and min(places) // MAX_NODES < max(places) // MAX_NODES


def count_pairs(places: set[int]) -> int:
    return len({place // MAX_NODES for place in places})
