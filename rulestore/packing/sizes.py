"""How many rules a listing would hold, known before it starts."""

from collections import Counter

import numpy as np

from rulestore.packing.packed import PackedRule, Root
from rulestore.packing.unpacking import Unpacker


def count_up_to(packed: PackedRule, max_size: int | None, lemma: str | None = None) -> int:
    """The number of rules with at most `max_size` source nodes, and with this source root lemma."""
    nodes = packed.source.structure.nodes
    return sum(
        root.rule_count if max_size is None else _count_small(packed, root, max_size)
        for root in packed.roots
        if lemma is None or nodes[root.source].lemma == lemma
    )


def _count_small(packed: PackedRule, root: Root, max_size: int) -> int:
    if packed.edited:
        return sum(1 for _ in Unpacker(packed).at(root).each(max_size))
    children = packed.source.structure.children
    levels = [[root.source]]
    while levels[-1] and len(levels) <= max_size:
        levels.append([child for node in levels[-1] for child in children[node]])
    lower = set(packed.target.structure.preorder(root.target)[1:])
    as_variable = Counter(other.source for other in packed.roots if other.target in lower)
    # For each node, the number of ways to fill it with 0, 1, 2, ... nodes spelled out.
    ways: dict[int, list[int]] = {}
    for depth, level in reversed(list(enumerate(levels))):
        for node in level:
            below = np.ones(1, dtype=object)
            for child in children[node] if depth < max_size else ():
                below = np.convolve(below, np.array(ways[child], dtype=object))[:max_size]
            ways[node] = [as_variable[node], *below[: max_size - depth]]
    return sum(ways[root.source][1:])
