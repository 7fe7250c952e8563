"""Matches an input tree against the index, node by node, without listing any rule.

Each occurrence of a node's frame is followed down as far as it agrees with the input. It matches
if it can be cut off by a variable wherever it does not agree. Of the many rules that it then
holds, the smallest and the largest are offered, each with its count over all the occurrences.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rulestore.decoding.rules.index import (
    COUNT,
    DEPENDENTS,
    FLAGS,
    IDENTITY,
    IS_ROOT,
    OPTIONAL,
    TAG,
    TARGET,
)
from rulestore.decoding.rules.source import FrameRows

_MOST_SMALLEST, _MOST_LARGEST, _MOST_TARGETS = 3, 6, 6
#: Rules with more nodes than this share a budget, so that a long input takes linear time.
_LARGE = 40
_MOST_VARIABLES = 30
_SALTS = np.random.default_rng(0).integers(1, 2**62, 4096)

Flags = npt.NDArray[np.bool_]


class Match(NamedTuple):
    """A rule that fits the input, known so far only by the index rows of one occurrence."""

    #: The input nodes that it spells out, parents first, and their rows.
    nodes: list[int]
    rows: list[list[int]]
    occurrences: int
    lhs_count: int


@dataclass
class _Agreement:
    """The occurrences that match at one node. Each matrix has a column for each of `nodes`."""

    nodes: list[int]
    identities: npt.NDArray[np.int32]
    #: The row, in that node's frame, of the occurrence's counterpart, or -1 if they disagree.
    rows: npt.NDArray[np.int32]
    #: Whether the node may be a variable, and whether even the smallest rule holds it.
    optional: Flags
    needed: Flags


def find_matches(
    bottom_up: Sequence[int],
    children: Sequence[Sequence[int]],
    frames: Sequence[FrameRows],
    tags: Sequence[int],
) -> Iterator[Match]:
    """`frames` has the index rows for each input node, and `tags` its short key of features."""
    agreements: dict[int, _Agreement] = {}
    for node in bottom_up:
        if (agreement := _agree(node, children[node], frames[node], agreements)) is not None:
            agreements[node] = agreement
    budget = 4 * len(bottom_up)
    for node, agreement in reversed(agreements.items()):
        is_root = frames[node][agreement.rows[:, 0], FLAGS] & IS_ROOT > 0
        rows, optional = agreement.rows[is_root], agreement.optional[is_root]
        agrees = rows >= 0
        column_of = {each: column for column, each in enumerate(agreement.nodes)}
        for held in _patterns(agrees, agreement.needed[is_root]):
            if len(held) > _LARGE and (budget := budget - len(held)) < 0:
                continue
            nodes = [agreement.nodes[column] for column in held]
            below = {column_of[child] for each in nodes for child in children[each]}
            variables = list(below.difference(held))
            if len(variables) <= _MOST_VARIABLES:
                fits = agrees[:, held].all(axis=1) & optional[:, variables].all(axis=1)
                yield from _by_target(nodes, rows[fits][:, held], frames, tags)


def _agree(
    node: int, children: Sequence[int], frame: FrameRows, agreements: Mapping[int, _Agreement]
) -> _Agreement | None:
    if not len(frame):
        return None
    width = 1 + sum(len(agreements[c].nodes) if c in agreements else 1 for c in children)
    rows = np.full((len(frame), width), -1, dtype=np.int32)
    optional, needed = np.zeros((2, len(frame), width), dtype=bool)
    rows[:, 0], needed[:, 0] = np.arange(len(frame)), True
    nodes, matches = [node], np.ones(len(frame), dtype=bool)
    for slot, child in enumerate(children):
        column, may_cut = len(nodes), frame[:, OPTIONAL] & (1 << slot) > 0
        if (below := agreements.get(child)) is None:
            nodes.append(child)
            matches &= may_cut
        else:
            nodes += below.nodes
            wanted = frame[:, DEPENDENTS + slot]
            place = below.identities.searchsorted(wanted).clip(max=len(below.identities) - 1)
            agrees = below.identities[place] == wanted
            matches &= may_cut | agrees
            place, columns = place[agrees], slice(column, len(nodes))
            rows[agrees, columns] = below.rows[place]
            optional[agrees, columns] = below.optional[place]
            needed[agrees, columns] = below.needed[place] & ~may_cut[agrees, None]
        optional[:, column] = may_cut
    if not matches.any():
        return None
    return _Agreement(
        nodes, frame[matches, IDENTITY], rows[matches], optional[matches], needed[matches]
    )


def _patterns(agrees: Flags, needed: Flags) -> list[list[int]]:
    """The columns held by the commonest of the smallest rules, and by the largest rules."""
    if agrees.shape[1] == 1 or not len(agrees):
        return [[0]] if len(agrees) else []
    salts, patterns = _SALTS[: agrees.shape[1]], {}
    for held, most, by_size in ((needed, _MOST_SMALLEST, 0), (agrees, _MOST_LARGEST, 1)):
        keys, first, counts = np.unique(held @ salts, return_index=True, return_counts=True)
        for number in np.lexsort((-counts, -by_size * held[first].sum(axis=1)))[:most]:
            patterns[keys[number]] = np.flatnonzero(held[first[number]]).tolist()
    return list(patterns.values())


def _by_target(
    nodes: list[int],
    rows: npt.NDArray[np.int32],
    frames: Sequence[FrameRows],
    tags: Sequence[int],
) -> Iterator[Match]:
    """Group the occurrences of one left-hand side by their right-hand sides."""
    found = np.stack(
        [frames[node][rows[:, at], :DEPENDENTS] for at, node in enumerate(nodes)], axis=1
    )
    counts = found[:, 0, COUNT]
    targets = found[:, :, TARGET] @ _SALTS[: len(nodes)]
    mismatches = (found[:, :, TAG] != [tags[node] for node in nodes]).sum(axis=1)
    # Within a rule, the occurrence whose features are closest to the input's comes first.
    order = np.lexsort((-counts, mismatches, targets))
    targets = targets[order]
    starts = np.flatnonzero(np.append(True, targets[1:] != targets[:-1]))
    totals = np.add.reduceat(counts[order], starts)
    best, lhs_count = np.argsort(-totals, kind="stable")[:_MOST_TARGETS], int(totals.sum())
    for table, count in zip(
        found[order[starts[best]]].tolist(), totals[best].tolist(), strict=True
    ):
        yield Match(nodes, table, count, lhs_count)
