from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulestore.models import Bags, Classifier, Instances, KeyTable, Schedule, key_of, mix
from rulestore.models.permutations import EITHER
from rulestore.training.mert import Pool, optimize


def test_keys_never_change_since_stores_hold_them():
    assert (key_of("Hund"), mix(np.array([key_of("Hund")]), 3).item()) == (
        6309810047129440895,
        8832647316652808817,
    )


@given(st.sets(st.text(max_size=2), max_size=40))
def test_a_table_finds_its_keys_and_no_others(texts):
    keys = np.array([key_of(text) for text in [*texts, "absent"]], dtype=np.int64)
    assert KeyTable(keys[:-1]).find(keys).tolist() == [*range(len(texts)), -1]


def test_a_classifier_learns_what_no_single_feature_tells_and_is_seeded():
    one, other = np.random.default_rng(0).integers(2, size=(2, 2_000))
    instances = Instances.among_all({"one": one + 1, "other": other + 1}, EITHER)
    first, second = (
        Classifier.learn(instances, one ^ other, Schedule(20_000)).log_probabilities(instances)
        for _ in range(2)
    )
    assert np.array_equal(first, second)
    assert np.array_equal(first.reshape(-1, 2).argmax(axis=1), one ^ other)
    assert np.exp(first).reshape(-1, 2).sum(axis=1) == pytest.approx(1, abs=1e-5)


@given(st.integers(0, 12))
def test_a_classifier_sees_a_whole_bag_unless_it_was_taught_on_cut_ones(before):
    answers = np.arange(400) % 2
    bags = Bags.of([[*range(1, before + 1), 100 + answer] for answer in answers])
    instances = Instances.among_all({"features": bags}, EITHER)
    classifier = Classifier.learn(instances, answers, Schedule(2_000))
    whole, cut = (
        replace(classifier, whole_bags=each).log_probabilities(instances).reshape(-1, 2)
        for each in (True, False)
    )
    assert np.array_equal(whole.argmax(axis=1), answers)
    assert np.array_equal(cut[0], cut[1]) == (before >= 7)


def share(totals):
    return 100 * totals[..., 0] / totals[..., 1]


def random_lists(random, sentences, hidden):
    """Lists in which a translation is right if the hidden weights rank it first."""
    values = [random.normal(size=(8, len(hidden))).round(1) for _ in range(sentences)]
    statistics = [np.column_stack([v @ hidden == (v @ hidden).max(), np.ones(8)]) for v in values]
    return values, statistics


def score_at(weights, values, statistics):
    return share(sum(s[np.argmax(v @ weights)] for v, s in zip(values, statistics, strict=True)))


@given(st.integers(0, 1_000))
def test_a_line_search_scores_each_stretch_as_decoding_there_would(seed):
    random = np.random.default_rng(seed)
    hidden, weights, direction = random.normal(size=(3, 4))
    lists = random_lists(random, 5, hidden)
    steps, scores = Pool(*lists).line_search(weights, direction, np.ones(5, dtype=np.int64), share)
    assert scores == pytest.approx([score_at(weights + step * direction, *lists) for step in steps])
    assert max(scores) >= max(score_at(weights + s * direction, *lists) for s in range(-20, 20))


def test_optimizing_finds_hidden_weights_and_is_seeded():
    random = np.random.default_rng(0)
    hidden, start = np.array([1, -1, 0.5, 0]), np.ones(4)
    lists = random_lists(random, 100, hidden)
    first, second = (optimize(Pool(*lists), start, start, share, [7]) for _ in range(2))
    assert np.array_equal(first, second)
    assert score_at(start, *lists) < 40 < 85 < score_at(first, *lists)
