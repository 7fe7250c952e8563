import random

import numpy as np
import pytest

from rulestore import RuleStore
from rulestore.api.demo import SAMPLE
from rulestore.formats import read_treebank
from rulestore.generation.generator import _favour_source_order
from rulestore.models.permutations import Families, PairOrders, members_of
from rulestore.structures import MAX_NODES, Node, Structure


def stripped(structure, seed=0):
    """The tree with its nodes shuffled, and without forms, spacing or text."""
    order = random.Random(seed).sample(range(len(structure.nodes)), len(structure.nodes))
    places = {node: place for place, node in enumerate(order)} | {-1: -1}
    nodes = (structure.nodes[node] for node in order)
    return Structure(tuple(Node(node.lemma, places[node.head], *node[2:5]) for node in nodes))


@pytest.fixture(scope="module", params=["en", "de"])
def store_and_references(request, tmp_path_factory):
    target = SAMPLE / f"{request.param}.conllu"
    with RuleStore(tmp_path_factory.mktemp("generation") / "store.duckdb") as store:
        store.import_corpus(target, target)
        store.train()
        yield store, list(read_treebank(SAMPLE / f"dev.{request.param}.conllu"))


def test_unseen_trees_get_their_sentences_back(store_and_references):
    store, references = store_and_references
    generated = store.generate(map(stripped, references))
    wrong = [
        one.text for one, other in zip(generated, references, strict=True) if one.text != other.text
    ]
    assert len(wrong) <= 2, wrong


def test_the_order_of_the_input_plays_no_part(store_and_references):
    store, references = store_and_references
    one, other = (
        [each.text for each in store.generate(stripped(each, seed) for each in references)]
        for seed in (1, 2)
    )
    assert one == other == [each.text for each in store.generate(references)]


@pytest.mark.parametrize("store_and_references", ["en"], indirect=True)
@pytest.mark.parametrize("heads", [range(-1, MAX_NODES - 1), [-1] + [0] * (MAX_NODES - 1)])
def test_the_largest_trees_are_generated(store_and_references, heads):
    structure = Structure(tuple(Node("zq", head, "dep") for head in heads))
    (generated,) = store_and_references[0].generate([structure])
    assert generated.text.lower().split() == ["zq"] * MAX_NODES


def test_the_source_order_settles_what_the_model_leaves_open():
    pairs = PairOrders(Families(np.zeros(3, int), np.arange(3)), np.full((3, 2), -0.7, np.float32))
    _favour_source_order(pairs, np.array([5, 2, 3]))
    assert members_of(pairs.best(1, 9.0)[1][0], 3) == [1, 2, 0]
