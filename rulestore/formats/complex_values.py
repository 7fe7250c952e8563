"""Complex LFG values as text: `[MOOD:indicative,NSEM.COMMON:count]`, and `{dir,loc}` for a set.

Paths and members are sorted, so equal values are equal texts. A backslash escapes the marks.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from rulestore.structures import Features

#: An atom, or a set of atoms.
Leaf = str | frozenset[str]
#: The attributes that lead from a feature to a leaf, and the leaf. A plain value has no path.
ValuePart = tuple[tuple[str, ...], Leaf]

_NAME = r"(?:[^\\\[\]{},:.]|\\.)*+"
_ATOM = r"(?:[^\\\[\]{},]|\\.)*+"
_PART = re.compile(rf"({_NAME}(?:\.{_NAME})*+):(\{{{_ATOM}(?:,{_ATOM})*+\}}|{_ATOM})[,\]]", re.S)
_NAME_MARKS = str.maketrans({mark: "\\" + mark for mark in "\\[]{},:."})
_ATOM_MARKS = str.maketrans({mark: "\\" + mark for mark in "\\[]{},"})


def serialize_value(parts: Iterable[ValuePart]) -> str:
    leaves = dict(parts)
    if () in leaves:
        return plain if isinstance(plain := leaves[()], str) else _serialize_leaf(plain)
    serialized = (
        ".".join(name.translate(_NAME_MARKS) for name in path) + ":" + _serialize_leaf(leaves[path])
        for path in sorted(leaves)
    )
    return f"[{','.join(serialized)}]"


@lru_cache(maxsize=1 << 14)
def value_parts(value: str) -> tuple[ValuePart, ...]:
    """The parts from which `serialize_value` gives this text. Any other text is one atom."""
    parts: list[ValuePart] = []
    if value.startswith("{"):
        parts.append(((), _read_leaf(value)))
    elif value.startswith("["):
        place = 1
        while match := _PART.match(value, place):
            parts.append((tuple(_split(match[1], ".")), _read_leaf(match[2])))
            place = match.end()
    # No attribute has both a value of its own and attributes under it.
    paths = [path for path, _ in parts]
    clash = any(later[: len(path)] == path for path, later in pairwise(paths))
    return (
        tuple(parts) if parts and not clash and serialize_value(parts) == value else (((), value),)
    )


def split_complex(attribute: str, value: str) -> Features:
    """The parts of a complex value, as in `TNS-ASP.TENSE`. Any other comes back as it is."""
    return tuple(
        sorted(
            (".".join((attribute, *path)), serialize_value([((), leaf)]))
            for path, leaf in value_parts(value)
        )
    )


def _serialize_leaf(leaf: Leaf) -> str:
    if isinstance(leaf, str):
        return leaf.translate(_ATOM_MARKS)
    return "{" + ",".join(member.translate(_ATOM_MARKS) for member in sorted(leaf)) + "}"


def _read_leaf(text: str) -> Leaf:
    return frozenset(_split(text[1:-1], ",")) if text.startswith("{") else _split(text, "")[0]


def _split(text: str, mark: str) -> list[str]:
    """Splits at each unescaped mark, and removes the escapes."""
    pieces: list[list[str]] = [[]]
    for character in re.findall(r"\\.|.", text, re.S):
        if character == mark:
            pieces.append([])
        else:
            pieces[-1].append(character[-1])
    return ["".join(piece) for piece in pieces]
