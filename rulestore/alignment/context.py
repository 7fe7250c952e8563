"""What the places of two nodes, and the links around them, say about a link."""

from collections.abc import Iterator

import numpy as np

from rulestore.alignment.grids import Floats, Grid, column_sums, padded, row_sums
from rulestore.structures import IntArray, Pairs, Treebank

#: A word counts so much less as a neighbour for each word between, and again if that has a link.
_FADING, _FADING_PAST_LINK = 0.9, 0.1
#: And so much less as a nearby word, for each place that it is away.
_NEARNESS = 0.75
_NO_NEIGHBOURS = 0.1
_NO_HEAD = -2


class _Positions:
    """Where each node stands in its sentence and its tree. Each array is (nodes + 1,)."""

    def __init__(self, side: Treebank) -> None:
        forest, sizes = side.forest, side.sizes[side.sentence_of]
        heads = side.nodes["head"].to_numpy()
        walk = forest.preorder - side.starts[side.sentence_of]
        self.heads = padded(heads, np.int16, _NO_HEAD)
        self.tops = padded(heads < 0)
        self.entered = padded(walk, np.int16, -1)
        self.left = padded(walk + forest.subtree_sizes, np.int16)
        self.in_sentence = padded((side.node_numbers + 0.5) / sizes)
        self.in_walk = padded((walk + 0.5) / sizes)
        self.subtree_size = padded(np.log(forest.subtree_sizes))


class _Adjacency:
    """Each tree of a grid as (pairs, nodes, nodes): `parent[pair, node, its parent]` is 1."""

    def __init__(self, places: _Positions, rows: IntArray) -> None:
        numbers = np.arange(rows.shape[1], dtype=np.int16)
        self.parent = (places.heads[rows][:, :, None] == numbers).astype(np.float32)
        self.child = self.parent.transpose(0, 2, 1)
        entered, left = places.entered[rows], places.left[rows]
        under = (entered[:, None] > entered[:, :, None]) & (entered[:, None] < left[:, :, None])
        self.descendant = under.astype(np.float32)


class ContextEvidence:
    def __init__(self, pairs: Pairs) -> None:
        self._source, self._target = _Positions(pairs.source), _Positions(pairs.target)

    def features(self, grid: Grid, previous: Floats | None) -> Iterator[tuple[str, Floats]]:
        """Each broadcasts to (pairs, sources, targets), the shape of the `previous` posteriors."""
        source, target = self._source, self._target
        for name in ("in_sentence", "in_walk", "subtree_size"):
            ends = grid.spread(getattr(source, name), getattr(target, name))
            yield name, np.abs(np.subtract(*ends))
        yield "tops", np.multiply(*grid.spread(source.tops, target.tops))
        if previous is not None and not grid.is_huge:
            left, right = _Adjacency(source, grid.source), _Adjacency(target, grid.target)
            yield from _in_the_trees(previous, left, right)
            yield from _in_the_sentences(previous)


def _in_the_trees(
    links: Floats, source: _Adjacency, target: _Adjacency
) -> Iterator[tuple[str, Floats]]:
    # On the left, `parent` moves a cell's view to the source node's parent. On the right, the
    # transpose does the same for the target node, so `@ target.child` looks at its parent.
    above, below = source.parent @ links, source.child @ links
    parents, children = above @ target.child, below @ target.parent
    yield "parents", parents
    yield "children", np.log(1 + 2 * children)
    yield "grandparent", parents @ target.child + source.parent @ parents
    yield "head_switch", above @ target.parent + below @ target.child
    # Each node is among its parent's children, so take away the links of the two nodes themselves.
    from_siblings = source.parent @ below - links
    promoted = from_siblings @ target.parent + children @ target.child - below
    yield "child_and_sibling", np.log(1 + np.maximum(promoted, 0))
    under_source = source.descendant @ links
    under_target = links @ target.descendant.transpose(0, 2, 1)
    under_both = source.descendant @ under_target
    leaving = np.maximum(row_sums(under_source) - under_both - under_source, 0)
    entering = np.maximum(column_sums(under_target) - under_both - under_target, 0)
    yield "strays", np.log((1 + leaving) * (1 + entering))
    # Where one tree is built otherwise, a node's partner still stands near those of its kin.
    near_target = (above + below) @ _nearness(links.shape[2])
    near_source = _nearness(links.shape[1]) @ links @ (target.parent + target.child)
    yield "near_kin", np.log((_NO_NEIGHBOURS + near_target) * (_NO_NEIGHBOURS + near_source))


def _in_the_sentences(links: Floats) -> Iterator[tuple[str, Floats]]:
    framed = np.zeros((len(links), links.shape[1] + 2, links.shape[2] + 2), np.float32)
    framed[:, 1:-1, 1:-1] = links
    yield "next_words", framed[:, :-2, :-2] + framed[:, 2:, 2:]
    yield "swapped_words", framed[:, :-2, 2:] + framed[:, 2:, :-2]
    source_later, target_later = _later(row_sums(links)[:, :, 0]), _later(column_sums(links)[:, 0])
    after, before = source_later @ links, source_later.transpose(0, 2, 1) @ links
    target_earlier = target_later.transpose(0, 2, 1)
    yield "same_order", np.log(_NO_NEIGHBOURS + after @ target_earlier + before @ target_later)
    yield "other_order", np.log(_NO_NEIGHBOURS + after @ target_later + before @ target_earlier)


def _later(linked: Floats) -> Floats:
    """(pairs, nodes, nodes): how far the second counts as the next linked word after the first.

    Words with no counterpart hardly part their neighbours, however many a language has.
    """
    fading = np.log(_FADING * (1 - (1 - _FADING_PAST_LINK) * np.minimum(linked, 1)))
    passed = np.cumsum(fading, 1)
    between = (passed - fading)[:, None] - passed[:, :, None]
    # The lower bound keeps out subnormal numbers, which are slow.
    return np.asarray(np.exp(between.clip(-20, 0)) * ~np.tri(linked.shape[1], dtype=bool))


def _nearness(size: int) -> Floats:
    gaps = np.abs(np.arange(size) - np.arange(size)[:, None])  # (nodes, nodes)
    return np.asarray((gaps > 0) * _NEARNESS ** np.minimum(gaps, 60), np.float32)
