"""Matches an input tree against the index, node by node, without listing any rule.

Each occurrence of a node's frame is followed down as far as it agrees with the input. It matches
if it can be cut off by a variable wherever it does not agree. Of the many rules that it then
holds, the smallest and the largest are offered, each with its count over all the occurrences.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rulestore.decoding.rules.index import (
    COUNT,
    DEPENDENTS,
    IDENTITY,
    TAG,
    TARGET,
    FrameRow,
    are_roots,
    optional_dependents,
)
from rulestore.decoding.rules.source import FrameRows
from rulestore.structures import BoolArray, IntArray

_MOST_SMALLEST, _MOST_LARGEST, _MOST_TARGETS = 3, 6, 6
#: Rules with more nodes than this share a budget, so that a long input takes linear time.
_LARGE = 40
_MOST_VARIABLES = 30
#: Occurrences times nodes, for one input. Past it, only those that agree furthest are followed.
_MOST_CELLS = 20_000_000
_SALTS = np.random.default_rng(0).integers(1, 2**62, 4096)


class RuleMatch(NamedTuple):
    """A rule that fits the input, known so far only by the index rows of one occurrence."""

    #: The input nodes that it spells out, parents first, and their rows.
    nodes: list[int]
    rows: list[FrameRow]
    occurrences: int
    lhs_count: int


@dataclass
class _Agreement:
    """The occurrences that match at one node. Each matrix has a column for each of `nodes`."""

    nodes: list[int]
    identities: npt.NDArray[np.int32]
    #: The number of nodes at which each agrees with the input.
    sizes: IntArray
    #: The row, in that node's frame, of the occurrence's counterpart, or -1 if they disagree.
    rows: npt.NDArray[np.int32]
    #: Whether the node may be a variable, and whether even the smallest rule holds it.
    optional: BoolArray
    needed: BoolArray


def find_matches(
    bottom_up: Sequence[int],
    children: Sequence[Sequence[int]],
    frames: Sequence[FrameRows],
    tags: Sequence[int],
) -> Iterator[RuleMatch]:
    """`frames` has the index rows for each input node, and `tags` its short key of features."""
    agreements: dict[int, _Agreement] = {}
    most_cells = _MOST_CELLS // len(bottom_up)
    for node in bottom_up:
        if (
            agreement := _agree(node, children[node], frames[node], agreements, most_cells)
        ) is not None:
            agreements[node] = agreement
    budget = 4 * len(bottom_up)
    for node, agreement in reversed(agreements.items()):
        is_root = are_roots(frames[node])[agreement.rows[:, 0]]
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
    node: int,
    children: Sequence[int],
    frame: FrameRows,
    agreements: Mapping[int, _Agreement],
    most_cells: int,
) -> _Agreement | None:
    if not len(frame):
        return None
    may_cut = optional_dependents(frame, len(children))
    # For each dependent, the place of each occurrence's own among those that match there, or -1.
    places, sizes = np.full(may_cut.shape, -1), np.ones(len(frame), dtype=np.int64)
    nodes, columns = [node], []
    for slot, child in enumerate(children):
        columns.append(len(nodes))
        if (below := agreements.get(child)) is None:
            nodes.append(child)
            continue
        nodes += below.nodes
        wanted = frame[:, DEPENDENTS + slot]
        place = np.minimum(below.identities.searchsorted(wanted), len(below.identities) - 1)
        agrees = below.identities[place] == wanted
        places[agrees, slot] = place[agrees]
        sizes += below.sizes[place] * agrees
    kept = np.flatnonzero((may_cut | (places >= 0)).all(axis=1))
    if not len(kept):
        return None
    if len(kept) * len(nodes) > most_cells:
        largest = np.argsort(-sizes[kept], kind="stable")[: 1 + most_cells // len(nodes)]
        kept = np.sort(kept[largest])

    may_cut, places = may_cut[kept], places[kept]
    rows = np.full((len(kept), len(nodes)), -1, dtype=np.int32)
    optional, needed = np.zeros((2, *rows.shape), dtype=bool)
    rows[:, 0], needed[:, 0] = kept, True
    for slot, (child, column) in enumerate(zip(children, columns, strict=True)):
        if (below := agreements.get(child)) is not None:
            agrees = places[:, slot] >= 0
            place, span = places[agrees, slot], slice(column, column + len(below.nodes))
            rows[agrees, span], optional[agrees, span] = below.rows[place], below.optional[place]
            needed[agrees, span] = below.needed[place] & ~may_cut[agrees, slot, None]
    optional[:, columns] = may_cut
    return _Agreement(nodes, frame[kept, IDENTITY], sizes[kept], rows, optional, needed)


def _patterns(agrees: BoolArray, needed: BoolArray) -> list[list[int]]:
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
    nodes: list[int], rows: npt.NDArray[np.int32], frames: Sequence[FrameRows], tags: Sequence[int]
) -> Iterator[RuleMatch]:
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
        yield RuleMatch(nodes, list(map(FrameRow._make, table)), count, lhs_count)
