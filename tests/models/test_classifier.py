import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulestore.models import (
    Bags,
    Classifier,
    Instances,
    KeyTable,
    Schedule,
    key_of,
    mix,
    shortlists,
)
from rulestore.models.permutations import EITHER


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


LEARNING = """
import numpy as np, zlib
from rulestore.models import Candidates, Classifier, Instances, Schedule
words, answers = np.random.default_rng(0).integers(200, size=(2, 3_000))
candidates = Candidates({"word": np.arange(1, 201)}, np.zeros(200))
instances = Instances.among_all({"word": words + 1}, candidates)
print(zlib.crc32(Classifier.learn(instances, answers, Schedule(9_000)).candidates.scales))
"""


@pytest.mark.slow
def test_kernels_just_compiled_learn_what_cached_ones_do(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", LEARNING], env=environment) for _ in range(2)
    )
    assert first == second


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


def test_a_shortlist_is_cut_by_its_length_and_by_its_margin():
    scores = np.array([-2, 0, -1, -9, -3])
    kept, asked = shortlists(scores, np.array([3, 2]), most=2, margin=5)
    assert (kept.tolist(), asked.tolist()) == ([1, 2, 4], [0, 0, 1])
