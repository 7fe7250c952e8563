"""Cheap counts on a huge clause, so that one past a limit is refused before the work is done."""

import re
from collections.abc import Container, Iterator
from itertools import chain, islice

from rulestore.formats.limits import MAX_NESTING, TOO_DEEP
from rulestore.formats.xle.attributes import gives_no_edges
from rulestore.formats.xle.graph import Cell
from rulestore.runtime.errors import InputError
from rulestore.structures import MAX_NODES

#: In characters, far more than real clauses have. Half of it can show any limit passed.
HUGE = 1 << 19

_PRED = re.compile(r"cf\(\s*+1\s*+,\s*+eq\(attr\(var\(([0-9]++)\),\s*+'PRED'")
#: What may make a node of an f-structure that had no PRED, or make it one with another.
_TELLING = [re.compile(re.escape(mark)) for mark in ("'PRED'", "in_set(", "eq(var(")]
_MOST_TELLING = 2 * MAX_NODES


def has_too_many_preds(text: str) -> bool:
    """Counts the f-structures that have a PRED in every reading, reachable or not."""
    owners = set()
    for match in islice(_TELLING[0].finditer(text), 10 * MAX_NODES):
        if pred := _PRED.search(text, max(match.start() - 60, 0), match.end()):
            owners.add(pred[1])
        if len(owners) > MAX_NODES:
            return True
    return False


def telling_excerpt(text: str) -> tuple[str, bool]:
    """A clause of the first constraints, and the later ones that tell nodes from other values.

    It has no more nodes than the whole. If it is complete, nor has it more depth or paths.
    """
    cut = text.find("\n", HUGE // 2) + 1 or len(text)
    matches = [*chain(*(islice(mark.finditer(text, cut), _MOST_TELLING) for mark in _TELLING))]
    starts = {text.rfind("\n", 0, match.start()) + 1 for match in matches}
    later = (text[start : text.find("\n", start)].strip() for start in sorted(starts))
    # The last constraint lacks its comma, and the clause may end on its line.
    facts = (line[: line.rfind("))") + 2] + "," for line in later)
    return "\n".join([text[:cut], *facts, "],[])."]), len(matches) < _MOST_TELLING


def least_paths(starts: list[Cell], nodes: Container[Cell]) -> tuple[int, int]:
    """The paths within the nodes that these lead to, and the sum of their steps after the first.

    None is listed. Some that pass a cycle are missed, so the true figures may be higher.
    """
    # For each value, the paths that start with it, and the sum of their further steps.
    counts: dict[Cell, tuple[int, int]] = {}
    reached = list(dict.fromkeys(starts))
    known = set(reached)
    for node in reached:
        waiting = [(node, _values(node, True))]
        while waiting:
            value, linking = next(waiting[-1][1], (None, False))
            if value is None:
                cell = waiting.pop()[0]
                if waiting:
                    paths, steps = _summed(cell, counts)
                    counts[cell] = 1 + paths, paths + steps
            elif value.value is not None or value in nodes:
                counts[value] = 1, 0
                if linking and value.value is None and value not in known:
                    known.add(value)
                    reached.append(value)
            elif value not in counts and len(waiting) > MAX_NESTING:
                raise InputError(TOO_DEEP)
            elif value not in counts:
                counts[value] = 0, 0
                waiting.append((value, _values(value, linking)))
    totals = [_summed(node, counts) for node in reached]
    # A node's lemma is no path.
    return sum(paths - 1 for paths, _ in totals), sum(steps for _, steps in totals)


def _values(cell: Cell, linking: bool) -> Iterator[tuple[Cell, bool]]:
    """Each with whether it would be a dependent, if it were a node."""
    for name, (value, _) in cell.attributes.items():
        yield value, linking and not gives_no_edges(name)
    for member, _ in cell.members:
        yield member, linking


def _summed(cell: Cell, counts: dict[Cell, tuple[int, int]]) -> tuple[int, int]:
    below = [counts[value] for value, _ in _values(cell, False)]
    return sum(paths for paths, _ in below), sum(steps for _, steps in below)
