"""The array work under the aligners, against plain ways to do the same."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.alignment.context import ContextEvidence, next_links
from rulestore.alignment.grids import PADDING, flat, lay_out
from rulestore.alignment.grouping import number_keys
from rulestore.alignment.knowledge import node_labels
from rulestore.structures import Pairs
from tests.alignment.trees import chain, trees

few_pairs = st.lists(st.tuples(trees(), trees(), st.just([])), min_size=1, max_size=4)


@pytest.mark.parametrize("kind", [np.int32, np.int64])
@pytest.mark.parametrize(("count", "distinct"), [(0, 1), (9, 5), (70_000, 3), (70_000, 10**6)])
def test_equal_keys_and_no_others_share_a_number(kind, count, distinct):
    keys = np.random.default_rng(0).integers(0, distinct, count, kind)
    keys *= np.iinfo(kind).max // distinct
    found, numbers = number_keys(keys)
    assert np.array_equal(np.sort(found), np.unique(keys))
    assert np.array_equal(found[numbers], keys)


@settings(max_examples=20)
@given(few_pairs)
def test_each_possible_link_is_one_cell(sides):
    pairs, cells = Pairs.from_structures(sides), []
    for grid in lay_out(pairs, np.arange(len(pairs))):
        cells += zip(*grid.ends(np.flatnonzero(flat(grid.mask()))), strict=True)
    together = pairs.source.sentence_of[:, None] == pairs.target.sentence_of
    assert sorted(cells) == list(zip(*np.nonzero(together), strict=True))


def test_only_a_huge_pair_is_in_a_huge_grid():
    pairs = Pairs.from_structures([(chain(size), chain(2), []) for size in (300, 301)])
    assert sorted(grid.is_huge for grid in lay_out(pairs, np.arange(2))) == [False, True]


@settings(max_examples=20)
@given(few_pairs)
def test_features_see_the_links_of_parents_children_and_neighbours(sides):
    pairs = Pairs.from_structures(sides)
    for grid in lay_out(pairs, np.arange(len(pairs))):
        links = grid.mask() * np.random.default_rng(0).random(grid.mask().shape, np.float32)
        found = dict([*ContextEvidence(pairs).further_links(grid, links), *next_links(links)])
        for pair, rows in enumerate(grid.source):
            source, target, _ = sides[pairs.source.sentence_of[rows[0]]]
            assert (rows != PADDING).sum() == len(source.nodes)
            heads = {
                (s, t): (one.head, other.head)
                for s, one in enumerate(source.nodes)
                for t, other in enumerate(target.nodes)
            }
            own = {cell: links[pair][cell] for cell in heads}
            for (s, t), above in heads.items():
                below = sum(own[cell] for cell in heads if heads[cell] == (s, t))
                expected = {
                    "parents": own.get(above, 0),
                    "children": np.log(1 + 2 * below),
                    "next_words": own.get((s - 1, t - 1), 0) + own.get((s + 1, t + 1), 0),
                    "swapped_words": own.get((s - 1, t + 1), 0) + own.get((s + 1, t - 1), 0),
                }
                values = {name: found[name][pair, s, t] for name in expected}
                assert values == pytest.approx(expected, abs=1e-5)


@settings(max_examples=20)
@given(trees())
def test_labels_are_the_texts_that_a_store_knows_them_by(tree):
    side = Pairs.from_structures([(tree, tree, [])]).source
    found = {name: each.names[each.of_node].to_list() for name, each in node_labels(side).items()}
    above = [f"{tree.nodes[node.head].relation} " * (node.head >= 0) for node in tree.nodes]
    assert found["path"] == [a + node.relation for a, node in zip(above, tree.nodes, strict=True)]
    labels = side.nodes.select("pos", "features").rows()
    assert found["inflection"] == [f"{pos or ''} {features}" for pos, features in labels]
