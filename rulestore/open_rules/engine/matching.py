"""Where a source pattern matches, and the lists of matches that each structure keeps.

A match is a row: a structure or a rule, and then a node for each node of the pattern.
"""

import numpy as np

from rulestore.metrics.tree_comparison import HEAD, LEMMA
from rulestore.open_rules.engine.programs import Ints
from rulestore.runtime.kernels import kernel

#: The columns of `kin`, which counts nodes within their structure.
FIRST_CHILD, NEXT_SIBLING, STRUCTURE = range(3)
#: The columns of `lists`: where a structure's matches start, their number, and the room there.
START, COUNT, ROOM = range(3)

# Patterns with like siblings match a wide tree in more ways than could be listed. These limits,
# for each node of the structure and a few more, are far past what a sentence reaches.
_MATCHES_PER_NODE, _STEPS_PER_NODE, _SPARE_NODES = 4, 1_000, 64


@kernel()
def find_matches(
    nodes: Ints, kin: Ints, starts: Ints, pattern: Ints, anchor: int, places: Ints
) -> Ints:
    """All matches, by structure. `places` are the only rows that the node `anchor` can match."""
    size, columns = pattern.shape
    found = np.empty((64, 1 + size), np.int32)
    chosen = np.empty(size, np.int32)
    count, searched = 0, -1
    for place in places:
        structure = kin[place, STRUCTURE]
        if structure == searched:
            continue
        column = LEMMA
        while column < columns and pattern[anchor, column] in (np.int32(0), nodes[place, column]):
            column += 1
        if column < columns:
            continue
        searched, start = structure, starts[structure]
        length = starts[structure + 1] - start
        most = count + _MATCHES_PER_NODE * (length + _SPARE_NODES)
        steps = _STEPS_PER_NODE * (length + _SPARE_NODES)
        depth, chosen[0] = 0, 0
        while chosen[0] < length and count < most and steps > 0:
            steps -= 1
            node = chosen[depth]
            if node < 0:
                depth -= 1
            else:
                fits = True
                for column in range(LEMMA, columns):
                    wanted = pattern[depth, column]
                    if wanted != 0 and wanted != nodes[start + node, column]:
                        fits = False
                        break
                for earlier in range(depth):
                    fits &= chosen[earlier] != node
                if fits and depth + 1 < size:
                    depth += 1
                    chosen[depth] = kin[start + chosen[pattern[depth, HEAD]], FIRST_CHILD]
                    continue
                if fits:
                    if count == len(found):
                        found = _doubled(found)
                    found[count, 0] = structure
                    for each in range(size):
                        found[count, 1 + each] = chosen[each]
                    count += 1
            chosen[depth] = kin[start + chosen[depth], NEXT_SIBLING] if depth else chosen[0] + 1
    return found[:count]


@kernel()
def _doubled(rows: Ints) -> Ints:
    larger = np.empty((2 * len(rows), rows.shape[1]), np.int32)
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            larger[row, column] = rows[row, column]
    return larger


@kernel()
def keep_matches(kept: Ints, lists: Ints, precedence: Ints, rule: int, found: Ints) -> None:
    """Put each match in its structure's list, after all whose rules do not give way to it."""
    for match in found:
        start = lists[match[0], START]
        row = start + lists[match[0], COUNT]
        lists[match[0], COUNT] += 1
        while row > start and precedence[kept[row - 1, 0]] < precedence[rule]:
            for column in range(kept.shape[1]):
                kept[row, column] = kept[row - 1, column]
            row -= 1
        kept[row, 0] = rule
        for column in range(1, len(match)):
            kept[row, column] = match[column]
