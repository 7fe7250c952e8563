import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.structures import TOP, Edge, Node, Pairs, Structure, Treebank, preorder


@st.composite
def trees(draw):
    order = draw(st.permutations(range(draw(st.integers(1, 7)))))
    heads = {node: order[draw(st.integers(0, n))] for n, node in enumerate(order[1:])}
    nodes = [Node(f"w{node}", heads.get(node, TOP)) for node in range(len(order))]
    return Structure(nodes, [Edge(order[-1], 0, "extra")] * draw(st.integers(0, 1)))


def test_children_are_visited_in_the_order_given():
    children = {5: [9, 2], 9: [7, 1], 2: [], 7: [], 1: []}
    assert preorder(5, children) == [5, 9, 7, 1, 2]
    assert preorder(9, children) == [9, 7, 1]


@settings(max_examples=30)
@given(st.lists(trees(), min_size=1, max_size=3))
def test_a_forest_is_walked_as_each_of_its_trees_is(structures):
    treebank = Treebank.from_structures(structures)
    walked = treebank.node_numbers[np.argsort(treebank.forest.preorder)]
    assert walked.tolist() == [node for each in structures for node in each.preorder()]
    sizes = [len(each.preorder(node)) for each in structures for node in range(len(each.nodes))]
    assert treebank.forest.subtree_sizes.tolist() == sizes


@settings(max_examples=30)
@given(st.lists(trees(), min_size=2, max_size=3))
def test_sentences_keep_their_edges_when_joined_and_taken(structures):
    joined = Treebank.concat([Treebank.from_structures([each]) for each in structures])
    assert list(joined.take(np.arange(len(structures))[::-1])) == structures[::-1]


def test_links_are_held_in_the_order_of_their_source_nodes():
    tree = Structure([Node("a"), Node("b", 0)])
    pairs = Pairs.from_structures([(tree, tree, [(1, 0), (0, 1)])] * 2)
    assert [rows.tolist() for rows in pairs.link_rows] == [[0, 1, 2, 3], [1, 0, 3, 2]]
