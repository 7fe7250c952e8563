"""Matches input trees against the index, node by node, without listing any rule.

A *cell* is an occurrence of an input node's frame. It is followed down as far as it agrees with
the input, and matches if it can be cut off by a variable wherever it does not agree. Of the many
rules that it then holds, the smallest and the most promising are weighed.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.rules.book import FrameRows
from rulestore.decoding.rules.index import (
    COUNT,
    DEPENDENTS,
    FLAGS,
    IDENTITY,
    IS_ROOT,
    OPTIONAL,
    TAG,
    TARGET,
    FrameRow,
    Frames,
    short,
)
from rulestore.models import Floats
from rulestore.models.keys import extend
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray

#: The most rules for one node, and how far their pieces may fall short of the best pieces.
_MOST_RULES, _MARGIN = 8, 4.5
#: In choosing which rules to read, what each node after a rule's first makes up for.
_SIZE_BONUS = 1.5
#: Rules with more nodes than this share a budget, so that a long input takes linear time.
_LARGE = 40
_MOST_VARIABLES = 30
#: For one input. A very long one follows only some of the occurrences.
_MOST_CELLS = 400_000
_SMALLEST, _BEST = range(2)
# What is summed over the nodes of a rule.
_SIZE, _LHS, _RHS, _MISMATCHES, _VARIABLES, _ROOTS = range(6)


class RuleMatch(NamedTuple):
    """A rule that fits the input, known so far only by the index rows of one occurrence."""

    #: The input nodes that it spells out, parents first, and their rows.
    nodes: list[int]
    rows: list[FrameRow]
    occurrences: int
    lhs_count: int

    def held(self) -> Iterator[tuple[int, FrameRow]]:
        return zip(self.nodes, self.rows, strict=True)


class _Cells(NamedTuple):
    #: The rows of all the frames, and for each input node where its own start.
    flat: FrameRows
    offsets: IntArray
    #: The bounds of each node's cells, and of its dependents in `children`.
    bounds: IntArray
    child_bounds: IntArray
    children: IntArray
    #: For each cell and dependent, from where its node's start: the cell there that agrees, or -1.
    link_starts: IntArray
    links: FrameRows
    agrees: np.ndarray


#: From input nodes and index rows, how each row's piece compares with the node's best.
Promise = Callable[[IntArray, FrameRows], Floats]


def find_matches(
    frames: Frames, rows: dict[int, FrameRows], promise: Promise, per_node: float, composed: bool
) -> Iterator[RuleMatch]:
    """The most promising rules of each sentence: about `per_node` for each of its nodes."""
    source = frames.extractor
    place = dict(
        zip(rows, np.cumsum([0, *(each.size for each in rows.values())]).tolist(), strict=False)
    )
    keys, widths = frames.keys.tolist(), source.forest.child_counts
    lengths = source.treebank.sizes[source.treebank.sentence_of]
    counts: IntArray = np.minimum([len(rows[key]) for key in keys], _MOST_CELLS // lengths)
    cells = _Cells(
        np.concatenate([each.ravel() for each in rows.values()]),
        np.array([place[key] for key in keys]),
        np.append(0, np.cumsum(counts)),
        frames.starts,
        frames.dependents,
        np.cumsum(counts * widths) - counts * widths,
        np.empty((counts * widths).sum(), np.int32),
        np.zeros(counts.sum(), bool),
    )
    bottom_up = np.argsort(-source.forest.preorder)
    _agree(cells, bottom_up)
    found = np.flatnonzero(cells.agrees)
    node = np.searchsorted(cells.bounds, found, side="right") - 1
    first = cells.offsets[node] + (found - cells.bounds[node]) * (DEPENDENTS + widths[node])
    table = cells.flat[first[:, None] + np.arange(DEPENDENTS)]
    number = np.cumsum(cells.agrees) - 1
    promises, sums = np.zeros((len(found), 2)), np.zeros((len(found), 2, 6), np.int64)
    _sum_up(cells, bottom_up, number, promise(node, table), short(source.tag), promises, sums)

    is_fit = (promises > -_MARGIN) & (sums[:, :, _VARIABLES] <= _MOST_VARIABLES)
    is_fit &= (table[:, FLAGS, None] & IS_ROOT > 0) & (composed | (sums[:, :, _ROOTS] == 1))
    at, kind = np.nonzero(is_fit)
    chosen = _chosen(
        pl.DataFrame(
            sums[at, kind, :4], ["size", "lhs", "rhs", "mismatches"], orient="row"
        ).with_columns(
            cell=found[at],
            kind=kind,
            node=node[at],
            promise=promises[at, kind],
            count=table[at, COUNT],
            sentence=source.treebank.sentence_of[node[at]],
            length=lengths[node[at]],
        ),
        per_node,
    )
    roots = np.ascontiguousarray(chosen["node", "cell", "kind", "size"].to_numpy()).astype(np.int64)
    held, totals = np.empty((roots[:, 3].sum(), 2), np.int64), np.zeros((len(roots), 2), np.int64)
    _count(cells, number, promises, roots, held, totals)
    nodes, tables = (
        held[:, 0].tolist(),
        list(map(FrameRow._make, table[number[held[:, 1]]].tolist())),
    )
    for end, size, counted in zip(
        np.cumsum(roots[:, 3]).tolist(), roots[:, 3].tolist(), totals.tolist(), strict=True
    ):
        yield RuleMatch(nodes[end - size : end], tables[end - size : end], *counted)


def _chosen(fits: pl.DataFrame, per_node: float) -> pl.DataFrame:
    """A rule is read from the occurrence whose features are closest to the input's."""
    rules = (
        fits.unique(["cell", "lhs"], keep="first")
        .sort(
            "node",
            "mismatches",
            "promise",
            "count",
            "cell",
            "kind",
            descending=[False, False, True, True, False, False],
        )
        .group_by("node", "lhs", "rhs", maintain_order=True)
        .agg(pl.exclude("count").first(), pl.sum("count"))
        .sort(pl.col("promise") + pl.col("count").log() / 2, descending=True, maintain_order=True)
    )
    rank, large = pl.int_range(pl.len()), pl.col("size") * (pl.col("size") > _LARGE)
    return (
        rules.filter(rank.over("node") < _MOST_RULES)
        .filter((large == 0) | (large.cum_sum().over("sentence") <= 4 * pl.col("length")))
        .filter(rank.over("sentence") < per_node * pl.col("length"))
    )


@kernel()
def _agree(cells: _Cells, bottom_up: IntArray) -> None:
    flat, offsets, bounds, child_bounds, children, link_starts, links, agrees = cells
    for node in bottom_up:
        width = child_bounds[node + 1] - child_bounds[node]
        for own in range(bounds[node + 1] - bounds[node]):
            row, fits = offsets[node] + own * (DEPENDENTS + width), True
            for slot in range(width):
                child, wanted = children[child_bounds[node] + slot], flat[row + DEPENDENTS + slot]
                step = DEPENDENTS + child_bounds[child + 1] - child_bounds[child]
                low, high, below = 0, bounds[child + 1] - bounds[child], -1
                while low < high and below < 0:
                    middle = (low + high) // 2
                    identity = flat[offsets[child] + middle * step + IDENTITY]
                    below = bounds[child] + middle if identity == wanted else -1
                    low, high = (middle + 1, high) if identity < wanted else (low, middle)
                below = below if below >= 0 and agrees[below] else -1
                links[link_starts[node] + own * width + slot] = below
                fits &= below >= 0 or flat[row + OPTIONAL] >> slot & 1 > 0
            agrees[bounds[node] + own] = fits


@kernel()
def _sum_up(
    cells: _Cells,
    bottom_up: IntArray,
    number: IntArray,
    own_promise: Floats,
    tags: IntArray,
    promises: Floats,
    sums: IntArray,
) -> None:
    """For each cell that agrees, by its `number`: the promise and the sums of both its rules."""
    flat, offsets, bounds, child_bounds, _, link_starts, links, agrees = cells
    for node in bottom_up:
        width = child_bounds[node + 1] - child_bounds[node]
        for own in range(bounds[node + 1] - bounds[node]):
            if not agrees[bounds[node] + own]:
                continue
            row, at = offsets[node] + own * (DEPENDENTS + width), number[bounds[node] + own]
            for kind in (_SMALLEST, _BEST):
                promises[at, kind], sums[at, kind, _SIZE] = own_promise[at], 1
                sums[at, kind, _LHS] = extend(node, 1)
                sums[at, kind, _RHS] = extend(node, flat[row + TARGET])
                sums[at, kind, _MISMATCHES] = flat[row + TAG] != tags[node]
                sums[at, kind, _ROOTS] = flat[row + FLAGS] & IS_ROOT
                for slot in range(width):
                    below = links[link_starts[node] + own * width + slot]
                    if _is_held(flat[row + OPTIONAL] >> slot & 1, below, kind, number, promises):
                        promises[at, kind] += promises[number[below], kind] + _SIZE_BONUS
                        for column in range(sums.shape[2]):
                            sums[at, kind, column] += sums[number[below], kind, column]
                    else:
                        sums[at, kind, _VARIABLES] += 1


@kernel(inline="always")
def _is_held(is_optional: int, below: int, kind: int, number: IntArray, promises: Floats) -> bool:
    if not is_optional:
        return True
    return kind == _BEST and below >= 0 and promises[number[below], kind] + _SIZE_BONUS > 0


@kernel()
def _count(
    cells: _Cells,
    number: IntArray,
    promises: Floats,
    roots: IntArray,
    held: IntArray,
    totals: IntArray,
) -> None:
    """Lists the nodes and cells of each rule, and counts it and its left-hand side in the index."""
    flat, offsets, bounds, child_bounds, children, link_starts, links, agrees = cells
    # For each cell, a key of its target side under the rule's left-hand side, or 0 if it has none.
    sides, rule_of = np.empty(len(agrees), np.int64), np.empty(len(offsets), np.int64)
    for node in range(len(rule_of)):
        rule_of[node] = -1
    end = 0
    for rule in range(len(roots)):
        start = place = end
        held[end, 0], held[end, 1], end = roots[rule, 0], roots[rule, 1], end + 1
        while place < end:
            node, own = held[place, 0], held[place, 1] - bounds[held[place, 0]]
            width, rule_of[node], place = (
                child_bounds[node + 1] - child_bounds[node],
                rule,
                place + 1,
            )
            optional = flat[offsets[node] + own * (DEPENDENTS + width) + OPTIONAL]
            for slot in range(width):
                below = links[link_starts[node] + own * width + slot]
                if _is_held(optional >> slot & 1, below, roots[rule, 2], number, promises):
                    held[end, 0], held[end, 1], end = (
                        children[child_bounds[node] + slot],
                        below,
                        end + 1,
                    )
        for place in range(end - 1, start - 1, -1):
            node = held[place, 0]
            width = child_bounds[node + 1] - child_bounds[node]
            for own in range(bounds[node + 1] - bounds[node]):
                row, fits = offsets[node] + own * (DEPENDENTS + width), agrees[bounds[node] + own]
                side = extend(node, flat[row + TARGET])
                for slot in range(width if fits else 0):
                    below = links[link_starts[node] + own * width + slot]
                    if rule_of[children[child_bounds[node] + slot]] != rule:
                        fits &= flat[row + OPTIONAL] >> slot & 1 > 0
                    elif below >= 0 and sides[below]:
                        side = extend(side, sides[below])
                    else:
                        fits = False
                sides[bounds[node] + own] = side if fits else 0
        node = roots[rule, 0]
        step = DEPENDENTS + child_bounds[node + 1] - child_bounds[node]
        for cell in range(bounds[node], bounds[node + 1]):
            row = offsets[node] + (cell - bounds[node]) * step
            if sides[cell] and flat[row + FLAGS] & IS_ROOT:
                totals[rule, 0] += flat[row + COUNT] * (sides[cell] == sides[roots[rule, 1]])
                totals[rule, 1] += flat[row + COUNT]
