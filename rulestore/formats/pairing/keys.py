"""Finds each source structure's partner by what names it: parallel ids, ids or files."""

from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from rulestore.formats.pairing.marks import Unmarked, without_marks
from rulestore.formats.pairing.trail import Trail
from rulestore.formats.text import COMPRESSED_SUFFIX
from rulestore.structures import BoolArray, IntArray

NO_PARTNER = -1


class Matching(NamedTuple):
    #: For each source structure, the place of its partner on the target side.
    partners: IntArray
    key: Literal["parallel_id", "id", "file name", "position"]
    #: What was taken out of the keys to make them equal.
    marks: Unmarked | None = None

    @property
    def matched(self) -> IntArray:
        return np.flatnonzero(self.partners != NO_PARTNER)

    @property
    def moved(self) -> IntArray:
        """The source structures whose partner is not the one that position would give them."""
        return np.flatnonzero(self.partners != np.arange(len(self.partners)))

    @property
    def keeps_order(self) -> bool:
        return bool((np.diff(self.partners[self.matched]) > 0).all())

    def describe(self) -> str:
        if self.marks is None:
            return self.key
        return f"{self.key}, without the language marks ({self.marks.describe()})"


def match_by_keys(source: Trail, target: Trail) -> Matching | None:
    """By the best key in which the sides agree at all."""
    if have_parallel_ids(source, target):
        left, right = (_numbered(side["parallel_id"]) for side in (source, target))
        found = Matching(_join(left, right), "parallel_id")
        if len(found.matched):
            _complete_by_ids(found.partners, source, target)
            return _with_nameless(found, source, target)
    by_names = _match_names(source["id"], target["id"], "id") or _match_files(source, target)
    return by_names and _with_nameless(by_names, source, target)


def have_parallel_ids(source: Trail, target: Trail) -> bool:
    return all(side["parallel_id"].count() for side in (source, target))


def unmatched(partners: IntArray, target_count: int) -> tuple[IntArray, IntArray]:
    """The structures of each side that have no partner."""
    is_free = np.ones(target_count, bool)
    is_free[partners[partners != NO_PARTNER]] = False
    return np.flatnonzero(partners == NO_PARTNER), np.flatnonzero(is_free)


def repeats(names: pl.Series) -> bool:
    return names.drop_nulls().n_unique() < names.count()


def _match_names(
    left: pl.Series, right: pl.Series, key: Literal["id", "file name"]
) -> Matching | None:
    if not (left.count() and right.count()) or repeats(left):
        return None
    if not left.equals(right) and repeats(right):
        return None
    best = Matching(_join(left, right), key)
    most = min(left.count(), right.count())
    for marks in without_marks(left, right) if len(best.matched) < most else ():
        if marks.are_splits:
            break
        if not (repeats(marks.source) or repeats(marks.target)):
            found = Matching(_join(marks.source, marks.target), key, marks)
            best = max(best, found, key=lambda each: len(each.matched))
        if len(best.matched) == most:
            break
    return best if len(best.matched) else None


def _match_files(source: Trail, target: Trail) -> Matching | None:
    """For two folders: in order within files of one name, if they hold equally many structures."""
    names = []
    for side in (source, target):
        name = side["file"].str.strip_prefix(side.name).str.replace(COMPRESSED_SUFFIX, "")
        if name.n_unique() < 2:
            return None
        place = pl.format("{} {} {}", "file", pl.int_range(pl.len()), pl.len()).over("file")
        names.append(name.str.strip_chars_start("/\\").to_frame().select(place).to_series())
    return _match_names(names[0], names[1], "file name")


def _complete_by_ids(partners: IntArray, source: Trail, target: Trail) -> None:
    """Where one of two structures lacks a parallel id, their ids may still pair them."""
    lone, free = unmatched(partners, len(target))
    if len(lone) and len(free) and (by_id := _match_names(source["id"], target["id"], "id")):
        lone = lone[np.isin(by_id.partners[lone], free)]
        others = by_id.partners[lone]
        lacking = source["parallel_id"][lone].is_null() | target["parallel_id"][others].is_null()
        partners[lone[lacking.to_numpy()]] = others[lacking.to_numpy()]


def _with_nameless(found: Matching, source: Trail, target: Trail) -> Matching:
    """A structure with no id, such as a failed parse, takes a partner that no other can have."""
    lone, free = unmatched(found.partners, len(target))
    if len(lone) and len(lone) == len(free):
        nameless = _is_nameless(source)[lone] | _is_nameless(target)[free]
        failed = (source.sizes[lone] == 0) | (target.sizes[free] == 0)
        if found.keeps_order:
            is_clear = np.array_equal(lone, free)
        else:
            is_clear = len(lone) == 1 or bool(failed.all())
        if nameless.all() and is_clear:
            found.partners[lone] = free
    return found


def _is_nameless(side: Trail) -> BoolArray:
    return (side["id"].is_null() & side["parallel_id"].is_null()).to_numpy()


def _numbered(names: pl.Series) -> pl.Series:
    """Makes names distinct, so that the second with a name meets the other side's second."""
    turn = pl.int_range(pl.len()).over("name") if repeats(names) else pl.lit(0)
    return names.to_frame("name").select(pl.format("{} {}", "name", turn)).to_series()


def _join(left: pl.Series, right: pl.Series) -> IntArray:
    if left.equals(right) and not left.has_nulls():
        return np.arange(len(left))
    places = right.to_frame("key").with_row_index()
    joined = left.to_frame("key").join(places, on="key", how="left", maintain_order="left")
    return joined["index"].cast(pl.Int64).fill_null(NO_PARTNER).to_numpy(writable=True)
