import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.hypergraphs import NONE, SEARCHES, Hypergraph, SearchWeights, Symbol
from rulestore.models import NgramModel, key_of
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.language_models import dependency_windows, string_windows
from rulestore.models.permutations import Families, PairOrders, members_of
from rulestore.structures import Node, Structure, Treebank
from tests.hypergraphs.reference import exhaustive, from_scratch

WEIGHTS = SearchWeights(0.7, 0.9, -0.4)
seeds = st.integers(0, 10**6)


def random_models(draw, order):
    def structure():
        return Structure(
            tuple(Node(draw.choice("abc"), draw.randrange(n) if n else -1) for n in range(5))
        )

    extractor = FeatureExtractor(Treebank.from_structures([structure() for _ in range(8)]))
    strings = string_windows(extractor.form, extractor.treebank.sizes, order)
    return NgramModel.estimate(strings), NgramModel.estimate(dependency_windows(extractor))


def random_hyperedge(draw, variables, words):
    """Words in a random tree, or none, with the variables hanging anywhere."""
    place = draw.sample(range(words + len(variables)), words + len(variables))
    symbols = {}
    for number in range(words):
        parent = place[draw.randrange(number)] if number else NONE
        key = key_of(draw.choice("abcz"))
        symbols[place[number]] = Symbol(NONE, parent, key, key)
    for at, item in zip(place[words:], variables, strict=True):
        symbols[at] = Symbol(item, draw.choice(place[:words]) if words else NONE)
    return [symbols[at] for at in sorted(symbols)]


def random_graph(draw, size):
    """Some hyperedges drop their node, and some hold a dependent too, as a composed rule does."""
    heads = [draw.randrange(node + 1, size) for node in range(size - 1)] + [-1]
    children = [[node for node in range(size) if heads[node] == head] for head in range(size)]
    hyperedges = {}
    for node in range(size):
        hyperedges[node] = [
            random_hyperedge(draw, children[node], words) for words in (1, draw.randrange(4))
        ]
        if children[node]:
            held, *others = children[node]
            hyperedges[node].append(
                random_hyperedge(draw, children[held] + others, draw.randint(1, 4))
            )
    graph = Hypergraph.of(list(hyperedges.values()))
    return graph, np.array([-3 * draw.random() for _ in graph.starts[1:]])


@pytest.mark.parametrize("search", SEARCHES)
@settings(max_examples=50)
@given(seeds, st.integers(1, 4), st.sampled_from([1, 3, 50]))
def test_incremental_scores_equal_scores_from_scratch(search, seed, order, beam):
    draw = random.Random(seed)
    models, (graph, scores) = random_models(draw, order), random_graph(draw, draw.randint(1, 9))
    found = SEARCHES[search](graph, scores, *models, WEIGHTS, beam, min(beam, 5))
    sentences = set()
    for hyperedges, computed in zip(*found, strict=True):
        words, values = from_scratch(graph, hyperedges, *models)
        assert computed == pytest.approx(values, abs=1e-4)
        sentences.add(words)
    assert len(sentences) == len(found.values) > 0
    assert () not in sentences


@pytest.mark.parametrize("search", SEARCHES)
@settings(max_examples=50)
@given(seeds, st.integers(1, 4))
def test_a_wide_beam_finds_what_an_exhaustive_search_finds(search, seed, order):
    draw = random.Random(seed)
    models, (graph, scores) = random_models(draw, order), random_graph(draw, draw.randint(1, 5))
    found = SEARCHES[search](graph, scores, *models, WEIGHTS, 2_000, 10)
    totals = np.append(scores, 0)[found.hyperedges].sum(axis=1) + found.values @ WEIGHTS
    assert totals == pytest.approx(exhaustive(graph, scores, *models, WEIGHTS)[:10], abs=1e-4)


@given(seeds, st.integers(1, 4))
def test_the_best_orders_of_a_family_are_those_of_all_permutations(seed, size):
    draw = random.Random(seed)
    pairs = list(itertools.combinations(range(size), 2))
    scores = np.array([[-draw.random(), -draw.random()] for _ in pairs], np.float32).reshape(-1, 2)

    def score(members):
        return sum(
            each[int(members.index(a) > members.index(b))]
            for (a, b), each in zip(pairs, scores, strict=True)
        )

    every = sorted(map(list, itertools.permutations(range(size))), key=score, reverse=True)
    orders = PairOrders(Families(np.zeros(size, int), np.arange(size)), scores)
    heads, best = orders.best(24, 100.0)
    assert [members_of(each, size) for each in best.tolist()] == every
    assert orders.score(heads, best)[0] == pytest.approx(list(map(score, every)), abs=1e-5)
