"""Pairs whose rules could never be listed."""

from math import comb

import pytest

from rulestore import InputError, LimitError, RuleStore
from rulestore.packing import Policy
from tests.commands import run_json
from tests.helpers import mirrored, store_of, tree


def chain(length):
    return "(x ".join(f"n{number}" for number in range(length)) + ")" * (length - 1)


def test_a_head_with_200_dependents_is_counted_exactly(tmp_path):
    pair = mirrored(f"h({' '.join(f'x d{number}' for number in range(200))})")
    store = store_of(tmp_path / "s", [pair, pair])
    assert run_json("stats", store.path)["rules"] == 2 * (2**200 + 200)
    rows = run_json("sql", store.path, "SELECT max(rule_count) AS n FROM rule_roots")
    assert rows == [{"n": 2**200}]
    assert store.sql("SELECT rule_count FROM packed_rules")[0, 0] == str(2**200 + 200)
    commonest = store.rules("h", limit=3)
    assert commonest.select("count", "lhs_count", "rhs_count").rows() == [(2, 2, 2)] * 3
    assert len(list(store.unpack(1, limit=50))) == 50
    with pytest.raises(LimitError, match="--max-size"):
        store.rules("h", limit=0)
    assert store.check() == []


def test_the_small_rules_of_a_wide_head_can_all_be_listed(tmp_path):
    pair = mirrored(f"h({' '.join(f'x d{number}' for number in range(40))})")
    assert store_of(tmp_path / "s", [pair]).rules("h", limit=0, max_size=2).height == 41


def test_identical_dependents_give_binomial_counts(tmp_path):
    store = store_of(tmp_path / "s", [mirrored(f"h({'x d ' * 200})")])
    rules = run_json("rules", store.path, "h", "--limit", 3)
    assert [rule["count"] for rule in rules] == [comb(200, 100), comb(200, 99), comb(200, 101)]
    assert rules[0]["lhs_count"] == rules[0]["rhs_count"] == comb(200, 100)
    assert store.rule_counts(f"{rules[1]['lhs']} -> {rules[1]['rhs']}").count == comb(200, 99)


def test_identical_branches_give_multinomial_counts(tmp_path):
    store = store_of(tmp_path / "s", [mirrored(f"h({'x d(y e) ' * 30})")])
    assert store.rules("h", limit=1)["count"][0] == comb(30, 10) * comb(20, 10)


def test_pairs_that_differ_in_one_place_do_not_cost_every_combination_of_the_others(tmp_path):
    shared = " ".join(f"r{number} d{number}" for number in range(60))
    one = mirrored(f"h({shared} z u(x v))")
    other = (one[0], tree(f"h({shared} z u(x w))"), one[2][:-2])
    assert store_of(tmp_path / "s", [one, other]).rules("h")["count"].to_list() == [1] * 20


def test_a_chain_2000_deep(tmp_path):
    source, target, links = mirrored(chain(2000))
    store = store_of(tmp_path / "s", [(source, target, links), (source, target, links[-1:])])
    assert store.stats().rules == 2000 * 2001 // 2 + 3
    assert store.rules("n0", limit=2)["count"].to_list() == [2, 2]
    assert [rule.size for rule in store.unpack(2)] == [1999, 2000, 1]
    assert "n1999" in str(store.show(1))
    assert store.check() == []


def test_too_many_rule_roots_are_refused(tmp_path):
    source, target, links = mirrored(chain(2000))
    with pytest.raises(InputError, match="4,000,000 rule roots"):
        store_of(tmp_path / "s", [(source, target, links[-1:])], Policy("any"))
    assert RuleStore(tmp_path / "s").corpora().is_empty()
