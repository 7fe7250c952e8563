"""Rule roots, context variables and exact rule counts, for a whole batch of pairs at once.

Consistent nodes with the same links under them make a *group*: a chain of nodes on each side.
The groups of a pair form a tree. Choices in sibling groups multiply, and the rule roots within one
group are alternatives, which add.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from rulestore.runtime.choices import RootsName
from rulestore.runtime.errors import InputError
from rulestore.structures import (
    BoolArray,
    Forest,
    IntArray,
    Pairs,
    Treebank,
    dense_ranks,
    ranges,
    stable_order,
)

MAX_ROOTS = 50_000

#: Python integers, since counts pass any fixed width, unless all are known to fit.
ExactArray = npt.NDArray[Any]


@dataclass(frozen=True)
class Policy:
    """Which consistent pairs of nodes are rule roots."""

    roots: RootsName = "aligned"
    obligatory: tuple[str, ...] = ()


@dataclass(frozen=True)
class Chains:
    """One side of the groups."""

    #: For each node row, its group or -1.
    group: IntArray
    #: The rows that are in a group: group by group, highest first.
    rows: IntArray
    sizes: IntArray

    @classmethod
    def of(cls, group: IntArray, depth: IntArray, group_count: int) -> Chains:
        rows = np.flatnonzero(group >= 0)
        rows = rows[stable_order(group[rows] * (depth.max(initial=0) + 1) + depth[rows])]
        return cls(group, rows, np.bincount(group[rows], minlength=group_count))

    @property
    def starts(self) -> IntArray:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def highest(self) -> IntArray:
        return self.rows[self.starts]

    @property
    def lowest(self) -> IntArray:
        return self.rows[np.cumsum(self.sizes) - 1]


@dataclass(frozen=True)
class Roots:
    """The rule roots of a batch, group by group, highest first. Nodes are given as rows."""

    source: IntArray
    target: IntArray
    group: IntArray
    #: How many roots of the same group are strictly lower on both sides.
    lower_count: IntArray
    #: The highest of those, or -1.
    next_lower: IntArray
    source_chains: Chains
    target_chains: Chains


def find_roots(pairs: Pairs, policy: Policy) -> Roots:
    source, target = _consistent_chains(pairs)
    allowed = ~pairs.source.nodes["relation"].is_in(policy.obligatory).to_numpy()
    if policy.roots == "any":
        return _any_roots(pairs.source, source, target, allowed)
    return _aligned_roots(pairs, source, target, allowed)


def count_rules(pairs: Pairs, roots: Roots) -> ExactArray:
    """The number of rules at each root."""
    chains, forest = roots.source_chains, pairs.source.forest
    above = forest.parent[chains.highest]
    enclosing = chains.group[forest.nearest_marked(chains.group >= 0)[above]]
    groups = Forest(np.where(above < 0, -1, enclosing))

    def counted(kind: type) -> ExactArray:
        alternatives: ExactArray = np.bincount(roots.group, minlength=len(groups)).astype(kind)
        products: ExactArray = np.ones(len(groups), dtype=kind)
        for level in reversed(groups.levels[1:]):
            np.multiply.at(products, groups.parent[level], products[level] + alternatives[level])
        counts: ExactArray = products[roots.group] + roots.lower_count.astype(kind)
        return counts

    # Floats are far quicker, and exact up to here. No step towards a count is larger than it.
    with np.errstate(over="ignore"):
        counts = counted(float)
    return counts.astype(np.int64) if counts.max(initial=0) < 2**53 else counted(object)


def name_target_variables(pairs: Pairs, roots: Roots) -> IntArray:
    """Each target node's context variable. A source node's is its own number."""
    source, target = pairs.source, pairs.target
    linked_source, linked_target = _linked(pairs)
    variables = np.full(target.nodes.height, -1, dtype=np.int64)
    variables[pairs.link_rows[1]] = pairs.links["source"].to_numpy()

    lowest_source, lowest_target = roots.source_chains.lowest, roots.target_chains.lowest
    shared = ~linked_source[lowest_source] & ~linked_target[lowest_target]
    variables[lowest_target[shared]] = source.node_numbers[lowest_source[shared]]
    return with_own_variables(pairs, variables)


def with_own_variables(pairs: Pairs, variables: IntArray) -> IntArray:
    """Each target node that shares no variable, marked -1, takes the next one of its pair."""
    source, target = pairs.source, pairs.target
    own = np.flatnonzero(variables < 0)
    pair = target.sentence_of[own]
    variables[own] = source.sizes[pair] + np.arange(len(own)) - np.searchsorted(pair, pair)
    return variables


def flag_rows(treebank: Treebank, rows: IntArray) -> BoolArray:
    flags = np.zeros(treebank.nodes.height, dtype=bool)
    flags[rows] = True
    return flags


def _linked(pairs: Pairs) -> tuple[BoolArray, BoolArray]:
    return flag_rows(pairs.source, pairs.link_rows[0]), flag_rows(pairs.target, pairs.link_rows[1])


def _consistent_chains(pairs: Pairs) -> tuple[Chains, Chains]:
    # Number the links in depth-first order of the target. The links under any target node are
    # then a run of numbers, which its first number and its length name exactly.
    source, target = pairs.source.forest, pairs.target.forest
    source_rows, target_rows = pairs.link_rows
    numbers = dense_ranks(target.preorder[target_rows])

    def under(forest: Forest, rows: IntArray, combine: np.ufunc, of: IntArray, no: int) -> IntArray:
        values = np.full(len(forest), no, dtype=np.int64)
        values[rows] = of
        return forest.fold_up(combine, values)

    ones, past = np.ones_like(numbers), len(numbers)
    source_count = under(source, source_rows, np.add, ones, 0)
    source_first = under(source, source_rows, np.minimum, numbers, past)
    source_last = under(source, source_rows, np.maximum, numbers, -1)
    target_count = under(target, target_rows, np.add, ones, 0)
    target_first = under(target, target_rows, np.minimum, numbers, past)

    is_run = (source_count > 0) & (source_last - source_first + 1 == source_count)
    source_runs = np.where(is_run, source_first * (past + 1) + source_count, -1)
    target_runs = np.where(target_count > 0, target_first * (past + 1) + target_count, -2)
    run_of = dense_ranks(np.concatenate([source_runs, target_runs]))
    source_run, target_run = run_of[: len(source)], run_of[len(source) :]

    run_count = run_of.max(initial=-1) + 1
    on_both = np.bincount(source_run, minlength=run_count) > 0
    on_both &= np.bincount(target_run, minlength=run_count) > 0
    group = np.where(on_both, np.cumsum(on_both) - 1, -1)
    count = int(on_both.sum())
    return (
        Chains.of(group[source_run], source.depth, count),
        Chains.of(group[target_run], target.depth, count),
    )


def _aligned_roots(pairs: Pairs, source: Chains, target: Chains, allowed: BoolArray) -> Roots:
    linked_source, linked_target = _linked(pairs)
    high_source, high_target = source.highest, target.highest
    low_source, low_target = source.lowest, target.lowest
    # Only the lowest node of a chain can be linked, so a group has at most these two roots.
    low = linked_source[low_source] & linked_target[low_target] & allowed[low_source]
    top = (pairs.source.forest.parent[high_source] < 0) & allowed[high_source]
    top &= ~(low & (high_source == low_source) & (high_target == low_target))
    top_over_low = top & low & (high_source != low_source) & (high_target != low_target)

    group, is_low = np.nonzero(np.stack([top, low], axis=1))
    has_lower = top_over_low[group] & (is_low == 0)
    return Roots(
        np.where(is_low, low_source[group], high_source[group]),
        np.where(is_low, low_target[group], high_target[group]),
        group,
        has_lower.astype(np.int64),
        np.where(has_lower, np.arange(len(group)) + 1, -1),
        source,
        target,
    )


def _any_roots(treebank: Treebank, source: Chains, target: Chains, allowed: BoolArray) -> Roots:
    rows = source.rows[allowed[source.rows]]
    heights = np.bincount(source.group[rows], minlength=len(source.sizes))
    sizes = heights * target.sizes
    _refuse_too_many(treebank, treebank.sentence_of[source.highest], sizes)

    group = np.repeat(np.arange(len(sizes)), sizes)
    width = target.sizes[group]
    source_step, target_step = np.divmod(ranges(np.zeros_like(sizes), sizes), width)
    lower_count = (heights[group] - 1 - source_step) * (width - 1 - target_step)
    return Roots(
        rows[(np.cumsum(heights) - heights)[group] + source_step],
        target.rows[target.starts[group] + target_step],
        group,
        lower_count,
        np.where(lower_count > 0, np.arange(len(group)) + width + 1, -1),
        source,
        target,
    )


def _refuse_too_many(treebank: Treebank, pair: IntArray, sizes: IntArray) -> None:
    totals = np.bincount(pair, weights=sizes)
    for number in np.flatnonzero(totals > MAX_ROOTS)[:1].tolist():
        raise InputError(
            f"this pair has {int(totals[number]):,} rule roots, and the limit is {MAX_ROOTS:,}; "
            "use --roots aligned, or leave it out with --max-nodes",
            treebank.sentences["file"][number],
            treebank.sentences["line"][number],
        )
