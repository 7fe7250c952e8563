import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rulestore.alignment.tree_search import least_cost_mapping, top_down
from tests.alignment.trees import trees

MOVED = 40


def heads_of(structure):
    return np.array([node.head for node in structure.nodes], np.int32)


def saved(partners, savings, source_heads, target_heads):
    links = {(s, t) for s, t in enumerate(partners) if t >= 0} | {(-1, -1)}
    total = 0
    for source, target in links - {(-1, -1)}:
        up, over = source_heads[source], target_heads[target]
        near = (over >= 0 and (up, target_heads[over]) in links) or (
            up >= 0 and (source_heads[up], over) in links
        )
        total += savings[source, target]
        total -= 0 if (up, over) in links else MOVED // 2 if near else MOVED
    return total


def all_mappings(sources, targets):
    mappings = [()]
    for _ in range(sources):
        mappings = [(*m, t) for m in mappings for t in range(-1, targets) if t < 0 or t not in m]
    return mappings


@given(trees(5), trees(5), st.integers(0, 1000))
def test_a_wide_beam_finds_the_least_cost_of_all_mappings(source, target, seed):
    shape = len(source.nodes), len(target.nodes)
    problem = (
        np.random.default_rng(seed).integers(-40, 100, shape).astype(np.int32),
        heads_of(source),
        heads_of(target),
    )
    found = least_cost_mapping(*problem, MOVED, 2000)
    assert tuple(found) in all_mappings(*shape)
    assert saved(found, *problem) == max(saved(each, *problem) for each in all_mappings(*shape))


def test_dominance_may_be_reversed():
    savings = np.array([[0, 100], [100, 0]], np.int32)
    heads = np.array([-1, 0], np.int32)
    assert least_cost_mapping(savings, heads, heads, MOVED, 4).tolist() == [1, 0]


@given(trees(12))
def test_top_down_is_the_preorder(tree):
    assert top_down(heads_of(tree)).tolist() == tree.preorder()
