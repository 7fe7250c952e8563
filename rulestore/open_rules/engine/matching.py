"""The lists of matches that each structure keeps.

A match is a row: a structure or a rule, and then a node for each node of the pattern.
"""

from rulestore.open_rules.engine.programs import Ints
from rulestore.runtime.kernels import kernel

#: The columns of `lists`: where a structure's matches start, their number, and the room there.
START, COUNT, ROOM = range(3)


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
