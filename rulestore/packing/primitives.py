"""The primitive rule of every root in a batch: which nodes it holds, and its text.

The text is what `notation.serialize` gives, but made in columns, and far faster. Only the rules of
edited pairs, and those whose like siblings have dependents of their own, are handed to that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from rulestore.formats.brackets import NEEDS_QUOTES, quote
from rulestore.packing.notation import serialize
from rulestore.packing.packed import PackedRules, Root
from rulestore.packing.roots import Chains, Roots, flag_rows
from rulestore.packing.rule import Pattern, Rule
from rulestore.packing.unpacking import Unpacker
from rulestore.structures import (
    BoolArray,
    Forest,
    IntArray,
    Treebank,
    dense_ranks,
    ranked,
    stable_order,
)


class Members(NamedTuple):
    """The nodes and variables of one side of some primitive rules. Each array is (members,).

    The tops come first, in the order given. A top that is a variable above is a member twice.
    """

    #: Whose rule holds it, as a place among the tops.
    root: IntArray
    row: IntArray
    #: Another member, or -1 for a top.
    parent: IntArray
    is_variable: BoolArray


def primitive_members(
    forest: Forest, tops: IntArray, stops: Callable[[IntArray, IntArray], BoolArray] | None = None
) -> Members:
    """A primitive rule holds all from its top down to the next roots, which are its variables.

    `tops` are the roots' rows on one side. Where roots share rows, or some are not lower on the
    other side, `stops(root, rows)` says which rows are variables in the rule of which root.
    """
    is_top = np.zeros(len(forest), dtype=bool)
    is_top[tops] = True
    root, rows = np.arange(len(tops)), tops
    levels = [(root, rows, np.full(len(tops), -1), np.zeros(len(tops), dtype=bool))]
    opened, made = root, len(tops)
    while len(rows):
        counts = forest.child_counts[rows]
        root, parent = np.repeat(root, counts), np.repeat(opened, counts)
        rows = forest.children(rows)
        is_variable = stops(root, rows) if stops else is_top[rows]
        levels.append((root, rows, parent, is_variable))
        opened, made = made + np.flatnonzero(~is_variable), made + len(rows)
        root, rows = root[~is_variable], rows[~is_variable]
    return Members(*map(np.concatenate, zip(*levels, strict=True)))


def serialize_primitives(packed: PackedRules, roots: Roots) -> pl.DataFrame:
    """`source_lemma`, `lhs`, `rhs` and `occurrences`, a row for each type."""
    pairs = packed.pairs
    source = _Side(pairs.source, roots.source, roots.source_chains, roots)
    target = _Side(pairs.target, roots.target, roots.target_chains, roots)
    here, there = source.variables, target.variables

    # Like variables go in the order of their places on the target side, and are numbered so.
    target_places = target.order(np.zeros_like(there)).slot[there]
    source_order = source.order(target_places)
    numbers = dense_ranks(source_order.place[here])
    numbers -= np.searchsorted(source.root[here], source.root[here])
    frame = pl.DataFrame(
        {
            "source_lemma": pairs.source.nodes["lemma"][roots.source],
            "lhs": source.serialize(source_order, numbers),
            "rhs": target.serialize(target.order(numbers), numbers),
        }
    )

    pair = pairs.source.sentence_of[roots.source]
    hard = np.flatnonzero(source.has_isomorphic | target.has_isomorphic | packed.edited[pair])
    if len(hard):
        texts = list(map(serialize, _rules(packed, pair[hard], hard, (source, target))))
        frame = frame.with_columns(
            frame["lhs"].scatter(hard, [each.lhs for each in texts]),
            frame["rhs"].scatter(hard, [each.rhs for each in texts]),
        )
    return frame.group_by("source_lemma", "lhs", "rhs").agg(occurrences=pl.len().cast(pl.Int64))


def _rules(
    packed: PackedRules, pairs: IntArray, roots: IntArray, sides: tuple[_Side, _Side]
) -> Iterator[Rule]:
    """The primitive rules of some roots, as objects. `pairs` has each root's place in the batch."""
    places, place_of = np.unique(pairs, return_inverse=True)
    unpackers = [Unpacker(each) for each in packed.take(places)]
    for place, root in zip(place_of.tolist(), roots.tolist(), strict=True):
        unpacker = unpackers[place]
        tops, variables = zip(*(side.boundary(root) for side in sides), strict=True)
        if unpacker.packed.edited:
            # Its statements say where a rule may stop, and its roots do not.
            assignments = unpacker.at(Root(tops[0], tops[1], 0))
            variables = tuple(side.variables for side in assignments.rule(assignments.least))
        structures = (side.structure for side in unpacker.packed.sides)
        yield Rule(*map(Pattern, structures, tops, variables))


class _Order(NamedTuple):
    #: Each member's place in a depth-first walk of all the rules.
    place: IntArray
    #: A number that rises with the place of the member's parent, then with its relation.
    slot: IntArray


class _Side:
    """One side of the primitive rules of all roots. Arrays are (members,), or else (variables,)."""

    def __init__(self, treebank: Treebank, tops: IntArray, chains: Chains, roots: Roots) -> None:
        is_highest = flag_rows(treebank, tops[np.flatnonzero(np.diff(roots.group, prepend=-1))])
        next_lower = np.where(roots.next_lower < 0, -1, tops[roots.next_lower])

        def stops(root: IntArray, rows: IntArray) -> BoolArray:
            own_group = chains.group[rows] == roots.group[root]
            return np.where(own_group, rows == next_lower[root], is_highest[rows])

        self.root, rows, self._parent, is_variable = primitive_members(treebank.forest, tops, stops)
        variables = np.flatnonzero(is_variable)
        groups = chains.group[rows[variables]]
        order = stable_order(self.root[variables] * (groups.max(initial=0) + 1) + groups)
        #: The members that are variables, by root and group, so that the two sides are in step.
        self.variables = variables[order]
        self._variable_counts = np.bincount(self.root[variables], minlength=len(tops))
        self._variable_ends = np.cumsum(self._variable_counts)
        self._nodes = treebank.node_numbers[rows]

        self._lemmas, lemma = treebank.ranked_lemmas
        self._relations, relation = ranked(treebank.nodes["relation"])
        self._relation = relation[rows]
        # Variables sort before all lemmas.
        self._lemma = np.where(is_variable, 0, lemma[rows] + 1)

        # Members come a level at a time, siblings together.
        self._levels = [slice(0, len(tops))]
        while (start := self._levels[-1].stop) < len(rows):
            self._levels.append(slice(start, int(np.searchsorted(self._parent, start))))
        self._sizes = np.ones(len(rows), np.int64)
        for level in reversed(self._levels[1:]):
            np.add.at(self._sizes, self._parent[level], self._sizes[level].copy())
        is_eldest = np.diff(self._parent, prepend=-2) > 0
        self._eldest = np.maximum.accumulate(np.arange(len(rows)) * is_eldest)

        label = self._relation * (len(self._lemmas) + 1) + self._lemma
        if int(label.max(initial=0)) * len(rows) >> 62:
            label = dense_ranks(label)
        key = (self._parent + 1) * (label.max(initial=0) + 1) + label
        self._sorted = stable_order(key)
        key = key[self._sorted]
        same = (key[1:] == key[:-1]) & (self._parent[self._sorted[1:]] >= 0)
        self._run = np.concatenate([[0], np.cumsum(~same)])[: len(key)]
        one, other = self._sorted[:-1][same], self._sorted[1:][same]
        inner = self._sizes[one] + self._sizes[other] > 2
        self.has_isomorphic: BoolArray = np.bincount(self.root[one[inner]], minlength=len(tops)) > 0
        self._top_count = len(tops)

    def boundary(self, root: int) -> tuple[int, dict[int, int]]:
        """A rule's top node, and its variables' nodes with names that the other side shares."""
        end = self._variable_ends[root]
        nodes = self._nodes[self.variables[end - self._variable_counts[root] : end]].tolist()
        return int(self._nodes[root]), {node: name for name, node in enumerate(nodes)}

    def order(self, keys: IntArray) -> _Order:
        """Sort siblings by relation and lemma, and variables with one relation by `keys`."""
        key = np.zeros(len(self._parent), dtype=np.int64)
        key[self.variables] = keys
        members = self._sorted[
            stable_order(self._run * (key.max(initial=0) + 1) + key[self._sorted])
        ]
        # The tops keep the order of their roots.
        members[: self._top_count] = np.arange(self._top_count)
        sizes = self._sizes[members]
        before = np.cumsum(sizes) - sizes
        place = np.empty_like(members)
        place[members] = before - before[self._eldest]
        for level in self._levels[1:]:
            place[level] += place[self._parent[level]] + 1
        return _Order(place, place[self._parent] * len(self._relations) + self._relation)

    def serialize(self, order: _Order, numbers: IntArray) -> pl.Series:
        members = np.empty_like(order.place)
        members[order.place] = np.arange(len(members))
        word = self._lemma - 1
        word[self.variables] = len(self._lemmas) + numbers
        names = pl.Series([f"$X{n}" for n in range(numbers.max(initial=-1) + 1)], dtype=pl.String)
        words = pl.concat([_quoted(self._lemmas), names])

        widths = [level.stop - level.start for level in self._levels]
        depth = np.repeat(np.arange(len(widths)), widths)[members]
        next_depth = np.append(depth[1:], 0)[: len(depth)]
        relations = pl.concat([_quoted(self._relations) + " ", pl.Series([""])])
        # After an item: an opening bracket, or closing ones and a space, or closing ones alone.
        most = int(depth.max(initial=0)) + 1
        closers = [")" * count for count in range(most)]
        endings = pl.Series(["(", *(each + " " for each in closers), *closers])
        ending = 1 + depth - next_depth + np.where(next_depth == 0, most, 0)
        pieces = pl.concat([relations, words, endings])
        indices = np.stack(
            [
                np.where(depth == 0, len(relations) - 1, self._relation[members]),
                len(relations) + word[members],
                len(relations) + len(words) + ending,
            ],
            axis=1,
        )
        bounds = 3 * np.append(np.flatnonzero(depth == 0), len(depth))
        return _join_runs(pieces, indices.ravel(), bounds)


def _quoted(texts: pl.Series) -> pl.Series:
    unsafe = texts.str.contains(NEEDS_QUOTES).arg_true()
    return texts.clone().scatter(unsafe, pl.Series(map(quote, texts[unsafe]), dtype=pl.String))


def _join_runs(pieces: pl.Series, indices: IntArray, bounds: IntArray) -> pl.Series:
    """The pieces at `indices`, joined between each two bounds."""
    taken = pieces.rechunk().to_arrow().cast(pa.large_string()).take(indices)
    if not len(taken):
        return pl.Series(dtype=pl.String)
    # The pieces lie end to end in Arrow's buffer already: only the offsets need thinning.
    _, offsets, text = taken.buffers()
    thinned = np.frombuffer(offsets, dtype=np.int64)[bounds]
    joined = pa.LargeStringArray.from_buffers(len(bounds) - 1, pa.py_buffer(thinned), text)
    return pl.Series(joined)
