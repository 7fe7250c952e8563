import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.training.mert import Pool, optimize


def share(totals):
    return 100 * totals[..., 0] / totals[..., 1]


def random_lists(random, sentences, hidden):
    """Lists in which a translation is right if the hidden weights rank it first."""
    values = [random.normal(size=(8, len(hidden))).round(1) for _ in range(sentences)]
    statistics = [np.column_stack([v @ hidden == (v @ hidden).max(), np.ones(8)]) for v in values]
    return values, statistics


def score_at(weights, values, statistics):
    return share(sum(s[np.argmax(v @ weights)] for v, s in zip(values, statistics, strict=True)))


@settings(max_examples=30)
@given(st.integers(0, 1_000))
def test_a_line_search_scores_each_stretch_as_decoding_there_would(seed):
    random = np.random.default_rng(seed)
    hidden, weights, direction = random.normal(size=(3, 4))
    lists = random_lists(random, 5, hidden)
    counts = np.array([1, 0, 3, 1, 2])
    steps, scores = Pool(*lists).line_search(weights, direction, counts, share)
    lists = [np.repeat(each, counts, axis=0) for each in lists]
    assert scores == pytest.approx([score_at(weights + step * direction, *lists) for step in steps])
    assert max(scores) >= max(score_at(weights + s * direction, *lists) for s in range(-20, 20))


def test_optimizing_finds_hidden_weights_and_is_seeded():
    random = np.random.default_rng(0)
    hidden, start = np.array([1, -1, 0.5, 0]), np.ones(4)
    lists = random_lists(random, 100, hidden)
    first, second = (optimize(Pool(*lists), start, start, share, [7]) for _ in range(2))
    assert np.array_equal(first, second)
    assert score_at(start, *lists) < 40 < 85 < score_at(first, *lists)
