"""Groups atoms by lemma in SQL, and keeps those that recur."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from rulestore.open_rules.entries.atoms import APT, PROPOSING, STRICT, Atom, Kind
from rulestore.store import Reader
from rulestore.structures import MAX_NODES, IntArray

_KEY = ["lemma", *Atom._fields]
#: No other atom's test asks where these hold.
_ONLY_IF_APT = (
    f"kind IN ({Kind.HEAD_WORD}, {Kind.HEAD_GOVERNOR}) OR (kind = {Kind.SLOT_PAIR} AND b + d > 0)"
)
#: Of a table `atoms`. A place comes with its flags in its two lowest bits.
_RECURRING = f"""
    SELECT {", ".join(_KEY)}, list(place * 4 + flags) AS places,
           count(*) FILTER (flags & {APT} > 0) AS apt,
           min(place) // {MAX_NODES} < max(place) // {MAX_NODES} AS recurs
    FROM atoms GROUP BY ALL
    HAVING kind <= {Kind.TRANSLATION} OR (recurs AND (apt > 1 OR NOT ({_ONLY_IF_APT})))
"""


class Places:
    """The occurrences of a word at which one atom holds."""

    def __init__(self, flagged: IntArray, times_apt: int) -> None:
        self._flagged, self.times_apt = flagged, times_apt

    @cached_property
    def all(self) -> set[int]:
        return _as_set(self._flagged)

    @cached_property
    def strict(self) -> set[int]:
        return _as_set(self._flagged[self._flagged & STRICT > 0])

    @cached_property
    def apt(self) -> set[int]:
        return _as_set(self._flagged[self._flagged & APT > 0])

    def times_sampled(self, step: int) -> int:
        """How often it is apt in the pairs whose ids this divides."""
        if step == 1:
            return self.times_apt
        sampled = self._flagged[self._flagged // (4 * MAX_NODES) % step == 0]
        return len({each >> 2 for each in sampled.tolist() if each & APT})


class _Grouped:
    """The rows of `_RECURRING`, by lemma and atom."""

    def __init__(self, rows: pl.DataFrame) -> None:
        rows = rows.sort(_KEY)
        self.lemmas: list[int] = rows["lemma"].to_list()
        self.atoms: list[tuple[int, ...]] = rows.select(Atom._fields).rows()
        self._apt: list[int] = rows["apt"].to_list()
        self._flagged = rows["places"].explode(empty_as_null=False).to_numpy()
        self._starts: list[int] = [0, *rows["places"].list.len().cum_sum().to_list()]
        #: A row, a translation, and at how many of that one's places the row's atom is apt.
        self.proposals: list[tuple[int, int, int]] = _proposals(rows).rows()

    def places(self, row: int) -> Places:
        return Places(self._flagged[self._starts[row] : self._starts[row + 1]], self._apt[row])

    def words(self) -> Iterator["Word"]:
        starts = np.flatnonzero(np.diff(self.lemmas, prepend=-1, append=-1)).tolist()
        return (Word(self, *rows) for rows in pairwise(starts))


class Word:
    """The places of each of a lemma's atoms. Most are never asked for, and so never made."""

    def __init__(self, grouped: _Grouped, start: int, end: int) -> None:
        self._grouped, self._rows = grouped, (start, end)
        self._places: dict[Atom, Places] = {}
        self.lemma = grouped.lemmas[start]
        #: Its commonest part of speech where it has dependents.
        self.pos = max(self.atoms(Kind.CLASS), key=lambda atom: self[atom].times_apt).a

    def __getitem__(self, atom: Atom) -> Places:
        if places := self._places.get(atom) or self.find(atom):
            return places
        raise KeyError(atom)

    def find(self, atom: Atom) -> Places | None:
        if atom not in self._places:
            row = bisect_left(self._grouped.atoms, atom, *self._rows)
            if row < self._rows[1] and self._grouped.atoms[row] == atom:
                self._places[atom] = self._grouped.places(row)
        return self._places.get(atom)

    def atoms(self, *first: int) -> list[Atom]:
        """Those with this kind and these first fields, in order."""
        atoms = self._grouped.atoms
        start = bisect_left(atoms, first, *self._rows)
        end = bisect_left(atoms, (*first[:-1], first[-1] + 1), start, self._rows[1])
        return list(map(Atom._make, atoms[start:end]))

    def translations(self) -> dict[int, set[int]]:
        """The places of each."""
        return {atom.a: self[atom].all for atom in self.atoms(Kind.TRANSLATION)}

    def proposals(self, least: float) -> Iterator[tuple[Atom, int, int]]:
        """Each atom that a rule could start from, with a translation, and how often it is apt."""
        listed = self._grouped.proposals
        start, end = (bisect_left(listed, (row,)) for row in self._rows)
        for row, translation, hits in listed[start:end]:
            if hits >= least:
                yield Atom._make(self._grouped.atoms[row]), translation, hits


def one_word(store: Reader, atoms: pl.DataFrame) -> Word:
    """From a table of all its atoms."""
    return next(_Grouped(_recurring(store, atoms)).words())


def recurring_words(store: Reader, atoms: pl.DataFrame) -> Iterator[Word]:
    """From a table of all the atoms of some lemmas: those that have a translation in two pairs.

    The grouping is done at once.
    """
    is_usable = (pl.col("recurs") & (pl.col("kind") == Kind.TRANSLATION)).any().over("lemma")
    return _Grouped(_recurring(store, atoms).filter(is_usable)).words()


def recurs(places: set[int]) -> bool:
    return len(places) > 1 and min(places) // MAX_NODES < max(places) // MAX_NODES


def count_pairs(places: set[int]) -> int:
    return len({place // MAX_NODES for place in places})


def _recurring(store: Reader, atoms: pl.DataFrame) -> pl.DataFrame:
    with store.lending(atoms=atoms):
        return store.frame(_RECURRING)


def _proposals(rows: pl.DataFrame) -> pl.DataFrame:
    def exploded(*wanted: pl.Expr) -> pl.LazyFrame:
        own = (
            rows.lazy().with_row_index("row").filter(wanted).explode("places", empty_as_null=False)
        )
        return own.filter(flagged & APT > 0).with_columns(place=flagged // 4)

    kind, flagged = pl.col("kind"), pl.col("places")
    translations = exploded(kind == Kind.TRANSLATION).select("place", translation="a")
    return (
        exploded(kind.is_in(PROPOSING), pl.col("apt") > 1)
        .join(translations, "place")
        .group_by("row", "translation")
        .agg(hits=pl.col("place").n_unique())
        .filter(pl.col("hits") > 1)
        .sort("row", "translation")
        .collect()
    )


def _as_set(flagged: IntArray) -> set[int]:
    return set((flagged >> 2).tolist())
