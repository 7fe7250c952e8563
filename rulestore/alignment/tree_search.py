"""The least-cost mapping between two trees (Lavoie et al. 2001, section 4.1).

A mapping is scored by what it saves over deleting every source node and inserting every target
node. A link saves `savings[source, target]`, less a cost for its relative position:

- nothing, if the two parents are linked to each other or the two nodes are the tops;
- half of `moved`, if the parent of one is linked to the grandparent of the other;
- `moved` otherwise, so dominance is preferred but never required.

Dynamic programming over subtrees estimates what each link lets the nodes below it save. A beam
search then goes down one tree and keeps the links one to one. It runs from each side in turn.
"""

import numpy as np
import numpy.typing as npt

from rulestore.runtime.kernels import kernel

Ints = npt.NDArray[np.int32]

_UNLINKED = -1
# Stands for the parent of a top node, and for the partner of that parent.
_ABOVE_TOP = -2
_NOWHERE = -3

# The columns of a hypothesis: what it has saved, what it is expected to save in the end, a hash
# of the target nodes that it has taken, the hypothesis that it extends, and its newest link.
_SAVED, _EXPECTED, _TAKEN, _EXTENDS, _LINK = range(5)


@kernel()
def top_down(heads: Ints) -> Ints:
    """The nodes in depth-first order."""
    size = len(heads)
    work = np.empty((3, size), np.int32)
    first_child, next_sibling, order = work[0], work[1], work[2]
    for node in range(size):
        first_child[node] = -1
    top = 0
    for node in range(size - 1, -1, -1):
        if heads[node] < 0:
            top, next_sibling[node] = node, -1
        else:
            next_sibling[node], first_child[heads[node]] = first_child[heads[node]], node
    node = top
    for place in range(size):
        order[place] = node
        if first_child[node] >= 0:
            node = first_child[node]
        else:
            while node != top and next_sibling[node] < 0:
                node = heads[node]
            node = next_sibling[node]
    return order


@kernel()
def least_cost_mapping(
    savings: Ints, source_heads: Ints, target_heads: Ints, moved: int, beam: int
) -> Ints:
    """For each source node, its target node or -1."""
    sources, targets = savings.shape
    forward, forward_saved = _search(savings, source_heads, target_heads, moved, beam)
    transposed = np.empty((targets, sources), np.int32)
    for source in range(sources):
        for target in range(targets):
            transposed[target, source] = savings[source, target]
    backward, backward_saved = _search(transposed, target_heads, source_heads, moved, beam)
    if backward_saved > forward_saved:
        for source in range(sources):
            forward[source] = _UNLINKED
        for target in range(targets):
            if backward[target] >= 0:
                forward[backward[target]] = target
    return forward


@kernel()
def _look_ahead(
    savings: Ints, heads: Ints, target_heads: Ints, order: Ints, moved: int
) -> tuple[Ints, Ints]:
    """Estimates for the beam, which overlook that links are one to one.

    `below[s, t]` is what the dependents of s gain from a link between s and t, and `own[s, t]` is
    the part of it that s gains when its parent is linked to t. Each source node also gets its
    favourite target, and the regret of finding that target taken.
    """
    sources, targets = savings.shape
    gains = np.zeros((2, sources, targets), np.int32)
    wishes = np.zeros((2, sources), np.int32)
    below, own, favourite, regret = gains[0], gains[1], wishes[0], wishes[1]
    for place in range(sources - 1, -1, -1):
        source = order[place]
        best = second = 0
        for target in range(targets):
            worth = savings[source, target] + below[source, target]
            if worth > best:
                best, second, favourite[source] = worth, best, target
            elif worth > second:
                second = worth
            above = target_heads[target]
            if above >= 0 and worth > own[source, above]:
                own[source, above] = worth
        anywhere = max(best - moved, 0)
        regret[source] = min(best - second, anywhere)
        if heads[source] >= 0:
            for target in range(targets):
                own[source, target] = max(own[source, target] - anywhere, 0)
                below[heads[source], target] += own[source, target]
    return gains, wishes


@kernel()
def _search(
    savings: Ints, heads: Ints, target_heads: Ints, moved: int, beam: int
) -> tuple[Ints, int]:
    sources, targets = savings.shape
    order = top_down(heads)
    gains, wishes = _look_ahead(savings, heads, target_heads, order, moved)
    below, own, favourite, regret = gains[0], gains[1], wishes[0], wishes[1]

    about_targets = np.zeros((3, targets), np.int32)
    price, parent, grandparent = about_targets[0], about_targets[1], about_targets[2]
    for source in range(sources):
        price[favourite[source]] += regret[source]
    for target in range(targets):
        above = target_heads[target]
        parent[target] = above if above >= 0 else _ABOVE_TOP
        grandparent[target] = _NOWHERE
        if above >= 0:
            grandparent[target] = target_heads[above] if target_heads[above] >= 0 else _ABOVE_TOP

    # A state holds each source node's partner, then a flag for each target node that is taken.
    states = np.zeros((2, beam, sources + targets), np.int32)
    scores = np.zeros((2, beam, 5), np.int64)
    alive = 1
    for place in range(sources):
        source = order[place]
        state, score = states[place % 2], scores[place % 2]
        next_state, next_score = states[1 - place % 2], scores[1 - place % 2]
        price[favourite[source]] -= regret[source]
        still_open = heads[order[place + 1]] if place + 1 < sources else -1
        kept = 0
        for old in range(alive):
            up, further_up = _ABOVE_TOP, _UNLINKED
            if heads[source] >= 0:
                up = state[old, heads[source]]
                further = heads[heads[source]]
                further_up = state[old, further] if further >= 0 else _ABOVE_TOP
            start = score[old, _EXPECTED] - (own[source, up] if up >= 0 else 0)
            if state[old, sources + favourite[source]]:
                start += regret[source]
            for target in range(-1, targets):
                saved, expected, taken = 0, start, score[old, _TAKEN]
                if target >= 0:
                    if state[old, sources + target]:
                        continue
                    saved = savings[source, target]
                    if parent[target] != up:
                        near = grandparent[target] == up or parent[target] == further_up
                        saved -= moved // 2 if near else moved
                    expected += saved + below[source, target] - price[target]
                if kept == beam and expected <= next_score[kept - 1, _EXPECTED]:
                    continue
                if target >= 0:
                    mixed = (target + 1) * 0x2545F4914F6CDD1D
                    taken += (mixed ^ (mixed >> 29)) * 0x1B873593CC9E2D51
                # Two hypotheses have the same future if they have taken the same target nodes
                # and agree on the ancestors of the next source node. Only the better one lives.
                slot = min(kept, beam - 1)
                for other in range(kept):
                    if next_score[other, _TAKEN] != taken:
                        continue
                    node, rival = still_open, next_score[other, _EXTENDS]
                    if node == source:
                        if next_score[other, _LINK] != target:
                            continue
                        node = heads[source]
                    while node >= 0 and state[old, node] == state[rival, node]:
                        node = heads[node]
                    if node < 0:
                        slot = other if expected > next_score[other, _EXPECTED] else -1
                        break
                if slot < 0:
                    continue
                kept = max(kept, slot + 1)
                while slot > 0 and next_score[slot - 1, _EXPECTED] < expected:
                    for column in range(5):
                        next_score[slot, column] = next_score[slot - 1, column]
                    slot -= 1
                next_score[slot, _SAVED] = score[old, _SAVED] + saved
                next_score[slot, _EXPECTED], next_score[slot, _TAKEN] = expected, taken
                next_score[slot, _EXTENDS], next_score[slot, _LINK] = old, target
        for new in range(kept):
            old, target = next_score[new, _EXTENDS], next_score[new, _LINK]
            for column in range(sources + targets):
                next_state[new, column] = state[old, column]
            next_state[new, source] = target
            if target >= 0:
                next_state[new, sources + target] = 1
        alive = kept
    # Nothing is left to estimate, so the first hypothesis is the one that has saved the most.
    return states[sources % 2, 0, :sources], scores[sources % 2, 0, _SAVED]
