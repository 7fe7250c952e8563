"""What the places of two nodes, and the links around them, say about a link."""

import numpy as np

from rulestore.alignment.grids import (
    Features,
    Floats,
    Grid,
    at_least,
    column_sums,
    padded,
    row_sums,
)
from rulestore.structures import IntArray, Pairs, Treebank

#: A word counts so much less as a neighbour for each word between, and again if that has a link.
_FADING, _FADING_PAST_LINK = 0.9, 0.1
#: And so much less as a nearby word, for each place that it is away.
_NEARNESS = 0.75
_NO_NEIGHBOURS = 0.1
_NO_HEAD = -2


class _Positions:
    """Where each node stands in its sentence and its tree. Each array has nodes + 1 rows."""

    def __init__(self, side: Treebank) -> None:
        forest, sizes = side.forest, side.sizes[side.sentence_of]
        heads = side.nodes["head"].to_numpy()
        walk = forest.preorder - side.starts[side.sentence_of]
        self.heads = padded(heads, np.int16, _NO_HEAD)
        self.entered = padded(walk, np.int16, -1)
        self.left = padded(walk + forest.subtree_sizes, np.int16)
        in_sentence, in_walk = (side.node_numbers + 0.5) / sizes, (walk + 0.5) / sizes
        places = in_sentence, in_walk, np.log(forest.subtree_sizes), heads < 0
        #: (nodes + 1, 4). A row is one read from memory, where four arrays would take four.
        self.places = np.stack([padded(each) for each in places], 1)


class _Trees:
    """One side of a grid. A method gives (pairs, nodes, nodes): 1 if the second is that kin."""

    def __init__(self, places: _Positions, rows: IntArray) -> None:
        self._heads = places.heads.take(rows)  # (pairs, nodes)
        entered, left = places.entered.take(rows.T), places.left.take(rows.T)
        self._is_under = (entered > entered[:, None]) & (entered < left[:, None])

    def parent(self) -> Floats:
        size = self._heads.shape[1]
        # A top and padding have negative heads, which get the two rows of zeros.
        return np.eye(size + 2, size, dtype=np.float32).take(self._heads, 0)

    def descendant(self) -> Floats:
        return np.ascontiguousarray(self._is_under.transpose(2, 0, 1), np.float32)

    def ancestor(self) -> Floats:
        return np.ascontiguousarray(self._is_under.transpose(2, 1, 0), np.float32)


class ContextEvidence:
    """Features are (pairs, sources, targets), as are the `links`: the round before's posteriors."""

    def __init__(self, pairs: Pairs) -> None:
        self._source, self._target = _Positions(pairs.source), _Positions(pairs.target)

    def places(self, grid: Grid) -> Features:
        source, target = (
            np.ascontiguousarray(side.places.take(rows, 0).T).mT  # (places, pairs, nodes)
            for side, rows in ((self._source, grid.source), (self._target, grid.target))
        )
        for number, name in enumerate(("in_sentence", "in_walk", "subtree_size")):
            gaps = source[number][:, :, None] - target[number][:, None]
            yield name, np.abs(gaps, out=gaps)
        yield "tops", source[-1][:, :, None] * target[-1][:, None]

    def further_links(self, grid: Grid, links: Floats) -> Features:
        """These are products of matrices, so in their memory the nodes vary fastest."""
        links = np.ascontiguousarray(links)
        source, target = _Trees(self._source, grid.source), _Trees(self._target, grid.target)
        yield from _in_the_trees(links, source, target)
        yield from _in_the_sentences(links)


def next_links(links: Floats) -> Features:
    """The links between the words right beside the two."""
    in_order, swapped = np.zeros_like(links), np.zeros_like(links)
    in_order[:, 1:, 1:] = links[:, :-1, :-1]
    in_order[:, :-1, :-1] += links[:, 1:, 1:]
    yield "next_words", in_order
    swapped[:, 1:, :-1] = links[:, :-1, 1:]
    swapped[:, :-1, 1:] += links[:, 1:, :-1]
    yield "swapped_words", swapped


def _in_the_trees(links: Floats, source: _Trees, target: _Trees) -> Features:
    # On the left, `parent` moves a cell's view to the source node's parent. On the right, the
    # transpose does the same for the target node, so `@ target_child` looks at its parent.
    source_parent, source_descendant = source.parent(), source.descendant()
    target_parent = target.parent()
    # A copy, since BLAS is slow with a transposed matrix on the right.
    target_child = target_parent.mT.copy()
    above, below = source_parent @ links, source_parent.mT @ links
    parents, children = above @ target_child, below @ target_parent
    yield "parents", parents
    yield "children", np.log(1 + 2 * children)
    yield "grandparent", parents @ target_child + source_parent @ parents
    yield "head_switch", above @ target_parent + below @ target_child
    # Each node is among its parent's children, so take away the links of the two nodes themselves.
    from_siblings = source_parent @ below - links
    promoted = from_siblings @ target_parent + children @ target_child - below
    yield "child_and_sibling", np.log(1 + at_least(promoted, 0))
    under_source, under_target = source_descendant @ links, links @ target.ancestor()
    under_both = source_descendant @ under_target
    leaving = at_least(row_sums(under_source) - under_both - under_source, 0)
    entering = at_least(column_sums(under_target) - under_both - under_target, 0)
    yield "strays", np.log((1 + leaving) * (1 + entering))
    # Where one tree is built otherwise, a node's partner still stands near those of its kin.
    near_target = (above + below) @ _nearness(links.shape[2])
    near_source = _nearness(links.shape[1]) @ links @ (target_parent + target_child)
    yield "near_kin", np.log((_NO_NEIGHBOURS + near_target) * (_NO_NEIGHBOURS + near_source))


def _in_the_sentences(links: Floats) -> Features:
    source_later = _later(row_sums(links)[:, :, 0]).copy()
    target_order = _later(column_sums(links)[:, 0])
    target_later, target_earlier = target_order.copy(), target_order.mT.copy()
    after, before = source_later @ links, source_later.mT @ links
    yield "same_order", np.log(_NO_NEIGHBOURS + after @ target_earlier + before @ target_later)
    yield "other_order", np.log(_NO_NEIGHBOURS + after @ target_later + before @ target_earlier)


def _later(linked: Floats) -> Floats:
    """(pairs, nodes, nodes): how far the second counts as the next linked word after the first.

    Words with no counterpart hardly part their neighbours, however many a language has.
    """
    linked = np.ascontiguousarray(linked.T)  # (nodes, pairs)
    fading = np.log(_FADING * (1 - (1 - _FADING_PAST_LINK) * linked.clip(0, 1)))
    passed = np.cumsum(fading, 0)
    between = (passed - fading) - passed[:, None]
    # The lower bound keeps out subnormal numbers, which are slow.
    later: Floats = np.exp(between.clip(-20, 0, out=between), out=between)
    later[np.tri(len(linked), dtype=bool)] = 0
    return later.transpose(2, 0, 1)


def _nearness(size: int) -> Floats:
    gaps = np.abs(np.arange(size) - np.arange(size)[:, None])  # (nodes, nodes)
    return np.asarray((gaps > 0) * _NEARNESS ** np.minimum(gaps, 60), np.float32)
