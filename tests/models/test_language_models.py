import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.models import ABSENT, END, START, NgramModel, key_of
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.language_models import dependency_windows, string_windows
from rulestore.structures import Treebank
from tests.helpers import tree
from tests.hypergraphs.reference import KneserNey

WORDS = [key_of(letter) for letter in "abcdefghijkl"]
UNSEEN = key_of("unseen")


def windows_of(sentences, order):
    words = np.array([word for sentence in sentences for word in sentence])
    return string_windows(words, np.array([len(each) for each in sentences]), order)


def as_tuples(windows):
    return [tuple(word for word in row if word != ABSENT) for row in windows.tolist()]


def check_against_reference(sentences, order, contexts):
    windows = windows_of(sentences, order)
    model, reference = NgramModel.estimate(windows), KneserNey(as_tuples(windows), order)
    vocabulary = [*set(windows[:, 0].tolist()), UNSEEN]
    for context in contexts:
        found = [math.exp(model.score(word, context)) for word in vocabulary]
        expected = [reference.probability(word, tuple(context[: order - 1])) for word in vocabulary]
        assert found == pytest.approx(expected, rel=1e-4)
        assert sum(found) == pytest.approx(1, rel=1e-4)


word_lists = st.lists(st.sampled_from(WORDS[:3]), min_size=1, max_size=4)


@settings(max_examples=40)
@given(st.lists(word_lists, min_size=1, max_size=5), st.integers(1, 4), word_lists)
def test_smoothing_agrees_with_a_plain_version_and_sums_to_one(sentences, order, context):
    check_against_reference(sentences, order, [context, [START], [*context[:1], START], [UNSEEN]])


def test_so_it_does_with_estimated_discounts():
    draw = random.Random(0)
    sentences = [draw.choices(WORDS, range(1, 13), k=5) for _ in range(40)]
    reference = KneserNey(as_tuples(windows_of(sentences, 2)), 2)
    assert reference.discount((sentences[0][1], sentences[0][0])) not in (0.5, 1, 1.5)
    check_against_reference(sentences, 2, [[WORDS[-1]], [START]])


def test_a_tree_has_a_start_symbol_over_its_top_and_an_end_symbol_under_each_leaf():
    treebank = Treebank.from_structures([tree("like(nsubj Cat(det the) xcomp sleep)")])
    like, cat, the, sleep = map(key_of, ["like", "cat", "the", "sleep"])
    assert as_tuples(dependency_windows(FeatureExtractor(treebank))) == [
        (like, START),
        (cat, like, START),
        (the, cat, like),
        (sleep, like, START),
        (END, the, cat),
        (END, sleep, like),
    ]
