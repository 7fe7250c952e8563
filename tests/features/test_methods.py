"""Both methods against the right answers, and against counting pair by pair."""

from collections import Counter, defaultdict
from itertools import combinations

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.structures import Node, Structure
from tests.helpers import TRAINING_SETS, expected, store_of

RUNS = {
    "covariation": {},
    "covariation --reverse": {"reverse": True},
    "covariation --pos NOUN": {"pos": "NOUN"},
    "predictability": {"method": "predictability"},
    "predictability --reverse": {"method": "predictability", "reverse": True},
}

bundles = st.dictionaries(st.sampled_from("ABC"), st.sampled_from("12"))
observations = st.lists(
    st.tuples(st.sampled_from("kkl"), st.sampled_from("mmn"), bundles, bundles),
    min_size=25,
    max_size=60,
)


def pairs_of(observed):
    def side(lemma, features):
        return Structure((Node(lemma, pos="N", features=tuple(sorted(features.items()))),))

    return [(side(one, a), side(other, b), [(0, 0)]) for one, other, a, b in observed]


def covariation_by_pairs(observed, sources_out=(), targets_out=()):
    def differing(one, other, out):
        return [name for name in {*one, *other} - {*out} if one.get(name) != other.get(name)]

    counts = Counter()
    for one, other in combinations(observed, 2):
        here = differing(one[2], other[2], sources_out)
        there = differing(one[3], other[3], targets_out)
        if one[:2] == other[:2] and len(here) == 1 and len(there) <= 1:
            counts[here[0], there[0] if there else "NONE"] += 1
    return counts


def matches_by_pairs(observed, min_pairs, many_to_one):
    found = []
    for iteration in (1, 2):
        counts = covariation_by_pairs(observed, [m[0] for m in found], [m[1] for m in found])
        totals = Counter()
        for (source, _), count in counts.items():
            totals[source] += count
        open_ = {two for two in counts if totals[two[0]] >= min_pairs}
        while open_:
            a, b = min(open_, key=lambda two: (-counts[two] / totals[two[0]], two))
            open_ = {two for two in open_ if two[0] != a}
            if b != "NONE":
                found.append((a, b, iteration, counts[a, b], totals[a]))
                open_ = {two for two in open_ if many_to_one or two[1] != b}
    return found


def predictability_one_by_one(observed):
    scores = {}
    for source in {name for each in observed for name in each[2]}:
        for target in {name for each in observed for name in each[3]}:
            values = defaultdict(Counter)
            for _, _, here, there in observed:
                values[here.get(source)][there.get(target)] += 1
            best = sum(max(counts.values()) for counts in values.values())
            commonest = max(sum(values.values(), Counter()).values())
            scores[source, target] = (best - commonest) / len(observed)
    return scores


@settings(max_examples=6)
@given(observations, st.integers(1, 6), st.booleans())
def test_sql_agrees_with_counting_pair_by_pair(tmp_path_factory, observed, min_pairs, many_to_one):
    path = tmp_path_factory.mktemp("features") / "s"
    # Two corpora, whose bundles are numbered apart.
    store_of(path, pairs_of(observed[:4]), name="one")
    store = store_of(path, pairs_of(observed[4:]), name="two")

    counts = covariation_by_pairs(observed)
    for rows in (store.feature_matrix().rows(), store.sql("FROM feature_covariation").rows()):
        assert {row[:2]: row[2] for row in rows} == counts
    assert {row[:2]: row[2] for row in store.feature_matrix(corpus="two").rows()} == (
        covariation_by_pairs(observed[4:])
    )
    matches = store.features(min_pairs=min_pairs, many_to_one=many_to_one)
    assert [row[:5] for row in matches.rows()] == matches_by_pairs(observed, min_pairs, many_to_one)

    scores = pytest.approx(predictability_one_by_one(observed))
    for frame in (store.feature_matrix("predictability"), store.sql("FROM feature_predictability")):
        assert {row[:2]: row[-1] for row in frame.rows()} == scores


@pytest.mark.parametrize("name", TRAINING_SETS)
def test_the_right_answers_on_real_corpora(corpora, real_store, name):
    for run, options in RUNS.items():
        due = expected(corpora, name)[run]
        found = real_store(name).features(**options)
        assert found.select(list(due[0])).to_dicts() == [
            {**each, "score": pytest.approx(each["score"], abs=5.1e-7)} for each in due
        ]
        assert ((found["low"] <= found["score"]) & (found["score"] <= found["high"])).all()


def test_the_views_work_in_any_client_and_in_a_compacted_copy(tmp_path):
    observed = [("k", "m", {"A": "1"}, {"B": "1"}), ("k", "m", {"A": "2"}, {"B": "2"})]
    store_of(tmp_path / "s", pairs_of(observed)).close()
    with duckdb.connect() as client:
        client.execute(f"ATTACH '{tmp_path}/s' AS one (READ_ONLY); ATTACH ':memory:' AS other")
        client.execute("COPY FROM DATABASE one TO other; DETACH one")
        assert client.sql("FROM other.feature_covariation").fetchall() == [("A", "B", 1, 1.0)]
        assert client.sql("FROM other.feature_predictability").fetchall() == [("A", "B", 0.5)]
