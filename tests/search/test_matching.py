"""The compiler against brute force, and against the published answers."""

from collections import Counter, defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.search.parser import parse_request
from tests.helpers import expected
from tests.search import oracle


def as_seen(pair, reverse, min_confidence):
    step = -1 if reverse else 1
    links = {link[::step]: p for link, p in pair.links.items() if (p or 1) >= min_confidence}
    return oracle.Pair(pair.corpus, pair.trees[::step], links)


@settings(max_examples=40)
@given(oracle.requests(), st.booleans(), st.sampled_from([(), ("two",)]), st.sampled_from([0, 0.5]))
def test_the_compiler_agrees_with_brute_force(random_store, drawn, reverse, corpus, confidence):
    store, pairs = random_store
    text, pattern, filters, keys = drawn
    found = [
        (number, match)
        for number, pair in enumerate(pairs, 1)
        if not corpus or pair.corpus in corpus
        for match in oracle.matches(as_seen(pair, reverse, confidence), pattern, filters)
    ]
    within = {"corpus": corpus, "reverse": reverse, "min_confidence": confidence}
    listed = store.search(text, limit=0, marks=True, **within)[
        "packed_rule_id", "nodes", "partners"
    ]
    assert sorted((n, *map(by_name, rest)) for n, *rest in listed.rows()) == sorted(
        (n, by_name(m.nodes), by_name({name: m.at(f"~{name}") for name in m.nodes}))
        for n, m in found
    )
    assert parse_request(str(parse_request(text))) == parse_request(text)
    if not found:
        return

    by = [key.text for key in keys]
    groups = defaultdict(list)
    for number, match in found:
        groups[tuple(oracle.key_value(key, match) for key in keys)].append(number)
    totals = Counter(match.pair.corpus if "corpus" in by else None for _, match in found)
    rows = store.search(text, by=by, limit=0, **within).rows(named=True)
    assert [row["count"] for row in rows] == sorted(map(len, groups.values()), reverse=True)
    for row in rows:
        own = groups.pop(tuple(row[key] for key in by))
        assert (row["count"], row["pairs"]) == (len(own), len(set(own)))
        assert row["share"] == pytest.approx(len(own) / totals[row.get("corpus")])
        assert row["packed_rule_id"] in own


def test_the_next_node_and_the_later_ones(random_store):
    store, pairs = random_store
    sizes = [len(pair.trees[0].nodes) for pair in pairs]
    counts = [store.search(f"pattern {{ X {sign} Y }}", count=True)[0, 0] for sign in ("<", "<<")]
    assert counts == [sum(n - 1 for n in sizes), sum(n * (n - 1) // 2 for n in sizes)]


def by_name(nodes):
    return sorted(nodes.items())


def test_the_published_requests_are_reproduced(corpora, real_store):
    store = real_store("pud-de-en")
    for each in expected(corpora, "requests")["requests"]:
        totals = store.search(each["request"], count=True)
        assert totals["count"].item() == each["count"]
        groups = store.search(each["request"], by=each["by"], limit=0) if each["by"] else totals
        assert groups.height == each["groups"]
        rows = groups[[*each["by"], "count", "pairs"]].rows()
        assert rows[:5] == [(*g["values"], g["count"], g["pairs"]) for g in each["commonest"]]
