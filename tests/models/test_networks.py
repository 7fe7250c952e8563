import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from rulestore.models import Bags, sentence_models
from rulestore.models.keys import distinct_rows
from rulestore.models.network import Network, Questions
from tests.helpers import store_of
from tests.translation.test_trust import pair, phrase


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3))), st.sampled_from(["i4", "i8"]))
def test_rows_are_numbered_by_their_first_like(rows, kind):
    first, same = distinct_rows(np.array(rows, kind).reshape(-1, 2))
    assert first[same].tolist() == [rows.index(row) for row in rows]


def test_a_network_learns_what_no_single_slot_tells_and_sums_to_about_one():
    slots = np.random.default_rng(0).integers(2, size=(4_000, 2), dtype=np.int32)
    tokens = Bags.of([[2 * number + 1] for number in range(4)])
    # As in `train`. More threads would only wait for each other.
    with threadpool_limits(1):
        network = Network.learn(Questions(tokens, slots, 2 + (slots[:, 0] ^ slots[:, 1])), 12)
    asked = np.array([[0, 0], [0, 1], [1, 0], [1, 1]] * 2, np.int32)
    shares = np.exp(network.log_probabilities(Questions(tokens, asked, np.repeat([2, 3], 4))))
    totals = shares[:4] + shares[4:]
    assert shares[:4] / totals == pytest.approx([1, 0, 0, 1], abs=0.05)
    assert np.log(totals) == pytest.approx(0, abs=0.7)


def test_each_network_prefers_what_the_pairs_show(tmp_path, monkeypatch):
    monkeypatch.setattr(sentence_models, "LEAST_WORDS", 0)
    pairs = [
        pair(f"a{n % 7} c{n % 5} e", f"d{n % 5} b{n % 7} f", (0, 1), (1, 0)) for n in range(700)
    ]
    pairs += [pair("a0 c0 e", "b0 d1 f", (0, 0), (1, 1))] * 30
    with store_of(tmp_path / "store.duckdb", pairs) as store:
        store.train()
        asked = {"source": [phrase("a1 c0 e")], "n_best": 30}
        found = {
            each.text: each.features for each in store.translate(**asked, without=["stored-rules"])
        }
        silent = next(store.translate(**asked, without=["networks"])).features
    for name, worse in (
        ("rightward", "d1 b1 f"),
        ("leftward", "d1 b1 f"),
        ("source", "d1 b1 f"),
        ("order", "b1 d0 f"),
    ):
        assert found["d0 b1 f"][f"{name}_network"] > found[worse][f"{name}_network"] + 0.5
        assert silent[f"{name}_network"] == 0
