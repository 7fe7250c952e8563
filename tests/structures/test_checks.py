import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulestore import Node, Structure, UsageError


@pytest.mark.parametrize(
    ("nodes", "edges", "message"),
    [
        ([Node("a"), Node("b", 2), Node("c", 1)], (), r"node 1 \('b'\) lies under itself"),
        ([Node("a", 0)], (), r"node 0 \('a'\) lies under itself"),
        ([Node("a"), Node("b", 2)], (), r"node 1 \('b'\) has the head 2"),
        ([Node("a"), Node("b", -2)], (), r"node 1 \('b'\) has the head -2"),
        ([Node("a"), Node("b", "0")], (), r"node 1 \('b'\) has the head '0'"),
        ([Node("a"), Node("b")], (), r"node 1 \('b'\) has no head, and neither has node 0"),
        ([Node(None)], (), "node 0 .* needs text as its lemma"),
        ([Node("a", features={"Case": "Nom"})], (), "node 0 .* needs features such as"),
        ([Node("a", features="Case=Nom")], (), "node 0 .* needs features such as"),
        (["a"], (), "node 0 is 'a', and not a Node"),
        ([Node("a")], [(0, 1, "subj")], r"the edge \(0, 1, 'subj'\)"),
        (None, (), "nodes of a structure are a sequence"),
    ],
)
def test_a_structure_is_checked_when_it_is_made(nodes, edges, message):
    with pytest.raises(UsageError, match=message):
        Structure(nodes, edges)


@given(st.lists(st.integers(-1, 5), min_size=1, max_size=6))
def test_exactly_the_trees_are_accepted(heads):
    reached = {-1}
    for _ in heads:
        reached |= {node for node, head in enumerate(heads) if head in reached}
    nodes = [Node("a", head) for head in heads]
    if heads.count(-1) == 1 and len(reached) == len(heads) + 1:
        assert sorted(Structure(nodes).preorder()) == list(range(len(heads)))
    else:
        with pytest.raises(UsageError):
            Structure(nodes)
