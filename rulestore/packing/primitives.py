"""Spells the primitive rule of every root in a batch, in columns.

This gives what `notation.serialize` gives, far faster. The few rules in which siblings with one lemma
and relation have dependents of their own, and those of edited pairs, are handed to it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa

from rulestore.formats.brackets import NEEDS_QUOTES, quote
from rulestore.packing.notation import serialize
from rulestore.packing.packed import PackedRules, Root
from rulestore.packing.roots import Chains, Flags, Roots
from rulestore.packing.unpacking import Unpacker
from rulestore.structures import Forest, IntArray, Treebank, ranked


def serialize_primitives(packed: PackedRules, roots: Roots) -> pl.DataFrame:
    """`source_lemma`, `lhs`, `rhs` and `occurrences`, a row for each type."""
    pairs = packed.pairs
    source = _Regions(pairs.source, roots.source, roots.source_chains, roots)
    target = _Regions(pairs.target, roots.target, roots.target_chains, roots)
    # Each variable has one item on each side: put the two lists in step.
    here, there = source.variables(), target.variables()

    # Like variables go in the order of their places on the target side, and are numbered so.
    target_places = target.order(there, np.zeros_like(there)).slot[there]
    source_order = source.order(here, target_places)
    numbers = np.argsort(np.argsort(source_order.place[here]))
    numbers -= np.searchsorted(source.root[here], source.root[here])
    frame = pl.DataFrame(
        {
            "source_lemma": pairs.source.nodes["lemma"][roots.source],
            "lhs": source.serialize(source_order, here, numbers),
            "rhs": target.serialize(target.order(there, numbers), there, numbers),
        }
    )

    pair = pairs.source.sentence_of[roots.source]
    hard = np.flatnonzero(source.has_isomorphic | target.has_isomorphic | packed.edited[pair])
    if len(hard):
        places, place_of = np.unique(pair[hard], return_inverse=True)
        unpackers = [Unpacker(each) for each in packed.take(places)]
        source_nodes = pairs.source.node_numbers[roots.source[hard]].tolist()
        target_nodes = pairs.target.node_numbers[roots.target[hard]].tolist()
        texts = [
            serialize(unpackers[place].at(Root(source_node, target_node, 0)).primitive())
            for place, source_node, target_node in zip(
                place_of, source_nodes, target_nodes, strict=True
            )
        ]
        frame = frame.with_columns(
            frame["lhs"].scatter(hard, [each.lhs for each in texts]),
            frame["rhs"].scatter(hard, [each.rhs for each in texts]),
        )
    return frame.group_by("source_lemma", "lhs", "rhs").agg(occurrences=pl.len().cast(pl.Int64))


@dataclass(frozen=True)
class _Order:
    #: Each item's place in a depth-first walk of all the rules.
    place: IntArray
    #: A number that rises with the place of the item's parent, then with its relation.
    slot: IntArray


class _Regions:
    """One side of the primitive rules. An *item* is a node, or a variable, in one of them."""

    def __init__(self, treebank: Treebank, tops: IntArray, chains: Chains, roots: Roots) -> None:
        self.root, rows, self._parent, self._is_variable = _items(treebank, tops, chains, roots)
        self._group = chains.group[rows]
        self._lemmas, lemma = ranked(treebank.nodes["lemma"])
        self._relations, relation = ranked(treebank.nodes["relation"])
        self._relation = relation[rows]
        # Variables sort before all lemmas.
        self._lemma = np.where(self._is_variable, 0, lemma[rows] + 1)

        self._forest = Forest(self._parent)
        label = self._relation * (len(self._lemmas) + 1) + self._lemma
        labels, self._label = np.unique(label, return_inverse=True)
        key = (self._parent + 1) * len(labels) + self._label
        self._sorted = np.argsort(key, kind="stable")
        key = key[self._sorted]
        same = (key[1:] == key[:-1]) & (self._parent[self._sorted[1:]] >= 0)
        self._run = np.concatenate([[0], np.cumsum(~same)])[: len(key)]
        one, other = self._sorted[:-1][same], self._sorted[1:][same]
        inner = self._forest.child_counts[one] + self._forest.child_counts[other] > 0
        self.has_isomorphic: Flags = np.bincount(self.root[one[inner]], minlength=len(tops)) > 0
        self._top_count = len(tops)

    def variables(self) -> IntArray:
        items = np.flatnonzero(self._is_variable)
        groups = self._group[items]
        return items[np.argsort(self.root[items] * (groups.max(initial=0) + 1) + groups)]

    def order(self, variables: IntArray, keys: IntArray) -> _Order:
        """Sort siblings by relation and lemma, and variables with one relation by `keys`."""
        key = np.zeros(len(self._parent), dtype=np.int64)
        key[variables] = keys
        items = self._sorted[
            np.argsort(self._run * (key.max(initial=0) + 1) + key[self._sorted], kind="stable")
        ]
        # The tops keep the order of their roots.
        items[: self._top_count] = np.arange(self._top_count)
        position = np.empty_like(items)
        position[items] = np.arange(len(items))
        parent = self._parent[items]
        place = Forest(np.where(parent < 0, -1, position[parent])).preorder[position]
        return _Order(place, place[self._parent] * len(self._relations) + self._relation)

    def serialize(self, order: _Order, variables: IntArray, numbers: IntArray) -> pl.Series:
        items = np.empty_like(order.place)
        items[order.place] = np.arange(len(items))
        word = self._lemma - 1
        word[variables] = len(self._lemmas) + numbers
        names = pl.Series([f"$X{n}" for n in range(numbers.max(initial=-1) + 1)], dtype=pl.String)
        words = pl.concat([_quoted(self._lemmas), names])

        depth = self._forest.depth[items]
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
                np.where(depth == 0, len(relations) - 1, self._relation[items]),
                len(relations) + word[items],
                len(relations) + len(words) + ending,
            ],
            axis=1,
        )
        bounds = 3 * np.append(np.flatnonzero(depth == 0), len(depth))
        return _join_runs(pieces, indices.ravel(), bounds)


def _items(
    treebank: Treebank, tops: IntArray, chains: Chains, roots: Roots
) -> tuple[IntArray, IntArray, IntArray, Flags]:
    """Each item's root, node row and parent item, and whether it is a variable."""
    forest = treebank.forest
    is_highest = np.zeros(len(forest), dtype=bool)
    is_highest[tops[np.flatnonzero(np.diff(roots.group, prepend=-1))]] = True
    next_lower = np.where(roots.next_lower < 0, -1, tops[roots.next_lower])

    root, rows = np.arange(len(tops)), tops
    levels = [(root, rows, np.full(len(tops), -1), np.zeros(len(tops), dtype=bool))]
    opened, made = np.arange(len(tops)), len(tops)
    while len(rows):
        counts = forest.child_counts[rows]
        root, rows, parent = (
            np.repeat(root, counts),
            forest.children(rows),
            np.repeat(opened, counts),
        )
        own_group = chains.group[rows] == roots.group[root]
        is_variable = np.where(own_group, rows == next_lower[root], is_highest[rows])
        levels.append((root, rows, parent, is_variable))
        opened, made = made + np.flatnonzero(~is_variable), made + len(rows)
        root, rows = root[~is_variable], rows[~is_variable]
    root, rows, parent, is_variable = map(np.concatenate, zip(*levels, strict=True))
    return root, rows, parent, is_variable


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
