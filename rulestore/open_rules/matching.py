"""Where patterns match and rules occur, in trees that are held as arrays.

All that finds, counts, shows or applies open rules in memory matches them here. A rule occurs in
just the places that its request finds.
"""

from collections.abc import Callable, Iterator, Mapping
from enum import Enum, auto
from functools import cache, cached_property

import numpy as np

from rulestore.open_rules.rules import NO_PARTNER, OpenPattern, TransferRule, unlinked_words
from rulestore.structures import TOP, BoolArray, IntArray, ranges

#: In a pattern, this relation stands for any. No file can spell it.
ANY_RELATION = "\ud800"
#: Like siblings match a wide tree in more ways than could be listed. No sentence comes near this.
_MATCHES_PER_TREE = 20_000


class Field(Enum):
    LEMMA, POS, RELATION = auto(), auto(), auto()


#: A field of the nodes, or the name of a feature.
Column = Field | str


class Matcher:
    """The nodes of many trees, as rows. A match has a row for each node of its pattern."""

    def __init__(
        self,
        head: IntArray,
        tree: IntArray,
        column: Callable[[Column], IntArray],
        code: Callable[[str], int | None],
    ) -> None:
        """`column` gives each row's value, as the number that `code` gives for its text."""
        self._head, self._tree, self._code = head, tree, cache(code)
        self.column = cache(column)
        self._indexes: dict[Column, tuple[IntArray, IntArray]] = {}

    def dependents(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        """For each dependent of each of these rows: its head's place in `rows`, and its own row."""
        order, ends = self._by_head
        which, places = members(ends, rows)
        return which, order[places]

    def is_leaf(self, rows: IntArray) -> BoolArray:
        return np.equal(self._by_head[1][rows + 1], self._by_head[1][rows])

    def matches(self, pattern: OpenPattern) -> IntArray:
        """(matches, pattern nodes), in ascending order."""
        tests = (
            (node, self._rows_with(*test))
            for node in range(len(pattern.heads))
            for test in self._tests(pattern, node)
        )
        node, rows = min(tests, key=lambda test: len(test[1]), default=(0, None))
        if rows is None:
            rows = np.arange(len(self._head))
        return self.below(pattern, np.unique(self.tops(pattern, node, rows)) if node else rows)[1]

    def tops(self, pattern: OpenPattern, node: int, rows: IntArray) -> IntArray:
        """The rows of the pattern's top, were one of its nodes at these. Negative if too high."""
        while (node := pattern.heads[node]) != TOP:
            rows = np.where(rows < 0, rows, self._head[rows])
        return rows

    def below(
        self, pattern: OpenPattern, tops: IntArray, due: Mapping[int, IntArray] | None = None
    ) -> tuple[IntArray, IntArray]:
        """The matches at these tops, each after its place in `tops`.

        `due` gives some nodes of the pattern their rows: one for each top.
        """
        which = self._passing(pattern, 0, tops, np.flatnonzero(tops >= 0))
        found = tops[which, None]
        for node, head in enumerate(pattern.heads[1:], 1):
            if due and node in due:
                rows = due[node][which]
                kept = np.flatnonzero(self._head[rows] == found[:, head])
                kept = self._passing(pattern, node, rows, kept)
                rows = rows[kept]
            else:
                kept, rows = self._children(pattern, node, found[:, head])
            which, found = which[kept], np.column_stack([found[kept], rows])
            if head in pattern.heads[:node]:
                is_new = (found[:, :-1] != found[:, -1:]).all(axis=1)
                which, found = which[is_new], found[is_new]
        return which, found

    def _children(
        self, pattern: OpenPattern, node: int, heads: IntArray
    ) -> tuple[IntArray, IntArray]:
        if node == 1:
            kept, rows = self.dependents(heads)
            passing = self._passing(pattern, node, rows, np.arange(len(rows)))
            return kept[passing], rows[passing]
        distinct, inverse = np.unique(heads, return_inverse=True)
        owner, rows = self.dependents(distinct)
        passing = self._passing(pattern, node, rows, np.arange(len(rows)))
        counts = np.bincount(owner[passing], minlength=len(distinct))
        first, sizes = (np.cumsum(counts) - counts)[inverse], counts[inverse]
        if sizes.sum() > _MATCHES_PER_TREE:
            before, opens_tree = (
                np.cumsum(sizes) - sizes,
                np.diff(self._tree[heads], prepend=-1) != 0,
            )
            sizes[before - np.maximum.accumulate(before * opens_tree) >= _MATCHES_PER_TREE] = 0
        return np.repeat(np.arange(len(heads)), sizes), rows[passing[ranges(first, sizes)]]

    def _passing(self, pattern: OpenPattern, node: int, rows: IntArray, kept: IntArray) -> IntArray:
        """Those of the places `kept`, in `rows`, that fit a node of the pattern."""
        for column, code in self._tests(pattern, node):
            kept = kept[self.column(column)[rows[kept]] == code]
        return kept

    def _tests(self, pattern: OpenPattern, node: int) -> Iterator[tuple[Column, int]]:
        lemma, pos, features = pattern.mentions[node]
        relation = pattern.relations[node] if node else None
        said: dict[Column, str | None] = {
            Field.LEMMA: lemma,
            Field.RELATION: relation,
            Field.POS: pos,
        }
        for column, text in (*said.items(), *features):
            if text is not None and text != ANY_RELATION:
                yield column, self._code(text) or -2

    def _rows_with(self, column: Column, code: int) -> IntArray:
        if column not in self._indexes:
            values = self.column(column)
            rows = np.flatnonzero(values)
            rows = rows[np.argsort(values[rows], kind="stable")]
            self._indexes[column] = values[rows].astype(np.int64), rows
        values, rows = self._indexes[column]
        return rows[values.searchsorted(code) : values.searchsorted(code + 1)]

    @cached_property
    def _by_head(self) -> tuple[IntArray, IntArray]:
        """The rows in the order of their heads, and where each row's dependents start there."""
        sizes = np.bincount(self._head + 1, minlength=len(self._head) + 1)
        return np.argsort(self._head, kind="stable"), np.cumsum(sizes)


def members(starts: IntArray, wanted: IntArray) -> tuple[IntArray, IntArray]:
    """For each item of the wanted owners: its owner's place in `wanted`, and its own place.

    The items are sorted by owner, and each owner's end where the next one's start.
    """
    first = starts[wanted]
    sizes = starts[wanted + 1] - first
    return np.repeat(np.arange(len(wanted)), sizes), ranges(first, sizes)


def occurrences(
    rule: TransferRule, lefts: IntArray, target: Matcher, links: tuple[IntArray, IntArray]
) -> tuple[IntArray, IntArray]:
    """From matches of its source side: each occurrence's place in them, and its target match.

    `links` has, for each side, the partner of each row, or a negative number.
    """
    paired = {node: each for node, each in enumerate(rule.partners) if each != NO_PARTNER}
    partners, alone = links[0][lefts], unlinked_words(rule)
    is_fit = (partners[:, list(paired.values())] >= 0).all(axis=1)
    for node in (node for side, node in alone if side == 0):
        is_fit &= partners[:, node] < 0
    fit = np.flatnonzero(is_fit)
    due = {node: partners[fit, each] for node, each in paired.items()}
    first = min(due)
    which, rights = target.below(rule.target, target.tops(rule.target, first, due[first]), due)
    for node in (node for side, node in alone if side == 1):
        is_alone = links[1][rights[:, node]] < 0
        which, rights = which[is_alone], rights[is_alone]
    return fit[which], rights
