import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.metrics import link_matches
from rulestore.metrics.tree_accuracy import TreeAccuracy
from rulestore.metrics.triple_f1 import TripleF1
from rulestore.structures import Node, Structure
from tests.alignment.trees import chain, fan, reorder, trees

LOOK_AT_MAP = Structure(
    (
        Node("look", -1, "root", "verb", (("mood", "imp"),)),
        Node("at", 0, "attr", "preposition"),
        Node("map", 1, "ii", "noun", (("article", "def"),)),
    )
)
SEE_MAP = Structure((Node("see", -1, "root", "verb"), Node("map", 0, "ii", "noun")))


def test_tree_accuracy_counts_the_facts_of_corresponding_nodes():
    # see/look share a relation and a part of speech; the two maps share the lemma too.
    score = TreeAccuracy().corpus_score([SEE_MAP], [LOOK_AT_MAP])
    assert score.details == pytest.approx({"tree_precision": 500 / 6, "tree_recall": 500 / 11})
    assert score.value == pytest.approx(2 / (6 / 500 + 11 / 500))


def test_an_n_best_list_is_scored_output_by_output():
    assert TreeAccuracy().statistics([LOOK_AT_MAP, SEE_MAP], LOOK_AT_MAP) == [
        (11, 11, 11),
        (5, 6, 11),
    ]


@settings(max_examples=40)
@given(trees(25, lemmas="ab"), st.data())
def test_a_tree_in_any_node_order_scores_100(tree, data):
    shuffled = reorder(tree, data.draw(st.permutations(range(len(tree.nodes)))))
    assert TreeAccuracy().corpus_score([shuffled], [tree]).value == 100
    assert TripleF1().corpus_score([shuffled], [tree]).value == 100


@pytest.mark.parametrize("tree", [chain(2000), fan(2000)], ids=["deep", "wide"])
def test_the_largest_trees_are_scored(tree):
    assert TreeAccuracy().statistics([tree], tree) == [(4000, 4000, 4000)]


def test_triples_are_multisets_of_lower_cased_lemmas():
    big = Node("big", 0, "amod")
    output = Structure((Node("Dog", -1, "top"), big, big, big))
    reference = Structure((Node("dog"), big, big, Node("big", 1, "amod"), Node("a", 0, "det")))
    assert TripleF1().statistics([output], reference) == [(3, 4, 5)]
    assert TripleF1().score_totals(np.array([3, 4, 5])) == TripleF1().score([(3, 4, 5)]).value


def test_an_empty_corpus_scores_zero():
    assert TripleF1().corpus_score([], []).value == TreeAccuracy().score([]).value == 0


def test_only_source_nodes_with_a_gold_link_are_scored():
    def links(*rows):
        return pl.DataFrame(rows, ["pair", "source", "target"], orient="row")

    gold = links((0, 0, 0), (0, 0, 1), (0, 1, 2), (1, 0, 0))
    proposed = links((0, 0, 1), (0, 1, 3), (0, 2, 2), (1, 1, 0))
    assert link_matches(proposed, gold) == (1, 2, 1, 3)
