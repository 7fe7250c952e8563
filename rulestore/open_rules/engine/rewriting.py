"""One structure's output from its matches. `programs` explains the slots and the pieces."""

from typing import NamedTuple

import numpy as np

from rulestore.metrics.tree_comparison import FIRST_FEATURE, HEAD, LEMMA, POS, RELATION
from rulestore.open_rules.engine.matching import COUNT, START
from rulestore.open_rules.engine.programs import (
    CLAIM,
    DROPPED,
    EXCLUSIVE,
    HANG,
    INSERT,
    INSERTED,
    NO_SLOT,
    SET,
    Ints,
)
from rulestore.runtime.kernels import kernel

#: The columns of `Tables.rules`.
FIRST_STEP, END_STEP, INSERTIONS = range(3)
#: The columns that describe each output node.
ORIGIN, PASSED_THROUGH = range(2)

# The rows that describe the pieces: images, then places, then inserted nodes.
_ABOVE, _RELATION, _STATE, _NUMBER = range(4)
# The states of a piece. One that yields is left out if its governor has a like dependent.
_PRESENT, _YIELDING, _ABSENT = range(3)


class Tables(NamedTuple):
    #: (source nodes, columns), and where each structure's begin: (structures + 1,).
    nodes: Ints
    starts: Ints
    #: (source nodes, 2): the range of `entries` (lemma, part of speech) that may translate it.
    entry_ranges: Ints
    entries: Ints
    #: (texts + 2,) and (defaults, columns): those of each lemma, after those that name none.
    default_starts: Ints
    defaults: Ints
    #: For each text, 1 if it is a single relation.
    single: Ints
    #: (instructions, 4): all the programs, end to end.
    steps: Ints
    #: (rules + 1, 3) and (rules + 1,), with room for the rule on trial.
    rules: Ints
    precedence: Ints
    #: (matches, 1 + pattern nodes), and each structure's part of them: (structures, 3).
    kept: Ints
    lists: Ints
    #: The columns of an output. The slot after them holds a node's fate.
    width: int
    slot_count: int


@kernel()
def rewrite(tables: Tables, structure: int, rule: int, found: Ints) -> tuple[Ints, Ints]:
    """The output and a description of its nodes, were `found` added as matches of `rule`.

    Both are empty if there are such matches and other rules block them all.
    """
    nodes, steps, rules, kept = tables.nodes, tables.steps, tables.rules, tables.kept
    start = tables.starts[structure]
    size = tables.starts[structure + 1] - start
    first, count = tables.lists[structure, START], tables.lists[structure, COUNT]
    before, room = 0, len(found) * rules[rule, INSERTIONS]
    for row in range(first, first + count):
        before += tables.precedence[kept[row, 0]] >= tables.precedence[rule]
        room += rules[kept[row, 0], INSERTIONS]

    # An inserted node has a row of slots too, below those of the source nodes.
    slots = np.zeros((size + room, tables.slot_count), np.int32)
    pieces = np.zeros((4, 2 * size + room), np.int32)
    for node in range(size):
        pieces[_ABOVE, node] = size + node
        pieces[_ABOVE, size + node] = nodes[start + node, HEAD]
        pieces[_RELATION, size + node] = nodes[start + node, RELATION]
    piece_count, applied = 2 * size, False
    for turn in range(count + len(found)):
        is_new = before <= turn < before + len(found)
        if is_new:
            matches, row, current = found, turn - before, rule
        else:
            matches, row = kept, first + turn - (len(found) if turn >= before else 0)
            current = kept[row, 0]
        step, end = rules[current, FIRST_STEP], rules[current, END_STEP]
        while step < end and steps[step, 0] == CLAIM:
            held = slots[matches[row, 1 + steps[step, 1]], steps[step, 2]]
            if held != 0 and (held != steps[step, 3] or held == EXCLUSIVE):
                break
            step += 1
        if step == end or steps[step, 0] != CLAIM:
            applied |= is_new
            claims_end, first_piece = step, piece_count
            for step in range(claims_end, end):
                operation, one, two, three = (
                    steps[step, 0],
                    steps[step, 1],
                    steps[step, 2],
                    steps[step, 3],
                )
                if operation == HANG:
                    low = _piece(one, matches, row, size, first_piece)
                    pieces[_ABOVE, low] = _piece(two, matches, row, size, first_piece)
                    pieces[_RELATION, low] = three
                elif operation == INSERT:
                    repeated = two != NO_SLOT and slots[matches[row, 1 + one], two] != 0
                    pieces[_STATE, piece_count] = _ABSENT if repeated else three
                    piece_count += 1
                elif operation == SET:
                    slots[piece_count - 1 - size, one] = two
            for step in range(rules[current, FIRST_STEP], claims_end):
                slots[matches[row, 1 + steps[step, 1]], steps[step, 2]] = steps[step, 3]
        if is_new and turn + 1 == before + len(found) and not applied:
            return slots[:0], slots[:0]
    _settle(pieces, piece_count, slots, size, tables.width, tables.single)
    return _output(tables, start, size, pieces, piece_count, slots)


@kernel(inline="always")
def _piece(operand: int, matches: Ints, row: int, size: int, first_inserted: int) -> int:
    number, kind = operand // 3, operand % 3
    if kind == INSERTED:
        return first_inserted + number
    return int(matches[row, 1 + number] + kind * size)


@kernel()
def _settle(pieces: Ints, count: int, slots: Ints, size: int, fate: int, single: Ints) -> None:
    """Hang each node straight from a node of the output, and mark all else as absent."""
    above, relation, state = pieces[_ABOVE], pieces[_RELATION], pieces[_STATE]
    for node in range(size):
        state[size + node] = _ABSENT
        if slots[node, fate] == DROPPED:
            state[node] = _ABSENT
    for piece in range(count):
        if state[piece] != _ABSENT:
            while size <= above[piece] < 2 * size:
                relation[piece], above[piece] = relation[above[piece]], above[above[piece]]
            while 0 <= above[piece] < size and state[above[piece]] == _ABSENT:
                above[piece] = above[above[piece]]
    for piece in range(2 * size, count):
        if above[piece] >= 2 * size and state[above[piece]] == _ABSENT:
            state[piece] = _ABSENT
        elif state[piece] == _YIELDING and single[relation[piece]]:
            for other in range(count):
                alike = above[other] == above[piece] and relation[other] == relation[piece]
                if alike and state[other] == _PRESENT:
                    state[piece] = _ABSENT


@kernel()
def _output(
    tables: Tables, start: int, size: int, pieces: Ints, count: int, slots: Ints
) -> tuple[Ints, Ints]:
    entries, length = tables.entries, 0
    for piece in range(count):
        pieces[_NUMBER, piece] = length
        length += pieces[_STATE, piece] != _ABSENT
    output = np.empty((length, tables.width), np.int32)
    about = np.zeros((length, 2), np.int32)
    for piece in range(count):
        if pieces[_STATE, piece] == _ABSENT:
            continue
        node, above = pieces[_NUMBER, piece], pieces[_ABOVE, piece]
        for column in range(tables.width):
            output[node, column] = slots[piece if piece < size else piece - size, column]
        output[node, HEAD] = pieces[_NUMBER, above] if above >= 0 else -1
        output[node, RELATION] = pieces[_RELATION, piece]
        about[node, ORIGIN] = piece if piece < size else -1
        if piece >= size:
            _give_defaults(tables.default_starts, tables.defaults, output, node)
            continue
        # The dictionary gives what the rules left open: its best entry that agrees with them.
        lemma, pos = output[node, LEMMA], output[node, POS]
        first, end = tables.entry_ranges[start + piece, 0], tables.entry_ranges[start + piece, 1]
        best = first if first < end and lemma == 0 else -1
        if lemma == 0 or pos == 0:
            for entry in range(first, end):
                if (lemma == 0 or lemma == entries[entry, 0]) and (
                    pos == 0 or pos == entries[entry, 1]
                ):
                    best = entry
                    break
        if lemma == 0:
            output[node, LEMMA] = (
                entries[best, 0] if best >= 0 else tables.nodes[start + piece, LEMMA]
            )
            about[node, PASSED_THROUGH] = best < 0
        if pos == 0:
            pos = entries[best, 1] if best >= 0 else 0
            output[node, POS] = pos if pos else tables.nodes[start + piece, POS]
        _give_defaults(tables.default_starts, tables.defaults, output, node)
    return output, about


@kernel(inline="always")
def _give_defaults(starts: Ints, defaults: Ints, output: Ints, node: int) -> None:
    """Fill what is open from the default that agrees best: the word's own, if it has any."""
    best, most, pos = -1, 0, output[node, POS]
    for turn in range(2):
        lemma = 0 if turn else output[node, LEMMA]
        for row in range(starts[lemma], starts[lemma + 1]):
            if defaults[row, POS] != pos and (lemma == 0 or (pos != 0 and defaults[row, POS] != 0)):
                continue
            agreement = 0
            for column in range(FIRST_FEATURE, output.shape[1]):
                if output[node, column] != 0:
                    value = defaults[row, column]
                    agreement += 2 * (value == output[node, column]) - (value == 0)
            if best < 0 or agreement > most:
                best, most = row, agreement
        if best >= 0:
            for column in range(POS, output.shape[1]):
                if output[node, column] == 0:
                    output[node, column] = defaults[best, column]
            return
