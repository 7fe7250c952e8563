"""Rules that are matched while packed, against rules that are listed."""

import re
import tempfile
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from rulestore.decoding.rules import matching
from rulestore.decoding.rules.book import frames_query, rules_query, sentences_query
from rulestore.packing import Policy, serialize
from rulestore.runtime.choices import SearchSettings
from rulestore.structures import MAX_NODES, Edge, Node, Structure
from tests.helpers import mirrored, store_of, tree
from tests.strategies import linked_pairs, policies

Offered = namedtuple("Offered", "rule occurrences lhs_count")


def trained(folder, pairs, policy=None):
    store = store_of(Path(folder, "rules.duckdb"), pairs, policy)
    store.train()
    return store


def offered(store, structure):
    """The stored rules among the hyperedges for one input."""
    settings = SearchSettings(without=frozenset(["stored-sentences"]))
    forests = store._translators.get().prepare([structure], settings)
    found = (forests.made_of(number) for number in range(len(forests.values)))
    return [
        Offered(kind.applied[at].rule, *kind.rules.rows.row(at)[:2])
        for kind, at in found
        if kind.applied
    ]


def pair(source, target, links=None):
    source, target = tree(source), tree(target)
    return source, target, links or [(node, node) for node in range(len(source.nodes))]


@settings(max_examples=4)
@given(st.lists(linked_pairs(most=5), min_size=4, max_size=6), policies)
def test_every_rule_offered_is_a_rule_of_the_store(pairs, policy):
    assume(any(links for _, _, links in pairs))
    with tempfile.TemporaryDirectory() as folder, trained(folder, pairs, policy) as store:
        listed = {str(rule) for number in range(len(pairs)) for rule in store.unpack(number + 1)}
        for source, _, _ in pairs:
            assert {str(serialize(each.rule)) for each in offered(store, source)} <= listed
            (result,) = store.translate([source])
            assert len(result.structure.preorder()) == len(result.structure.nodes)


def test_counts_are_those_of_the_store(tmp_path):
    pairs = [
        *[pair("gehen(x Hund(y der))", "walk(x dog(y the))")] * 3,
        *[pair("gehen(x Hund(y ein))", "run(x dog(y a))")] * 2,
        pair("gehen(x Uhr(y der))", "run(x clock(y the))"),
        pair("gehen(x Hund(y der) z weg)", "go(x dog(y the) z away)"),
    ]
    with trained(tmp_path, pairs) as store:
        rules = offered(store, tree("gehen(x Hund(y der))"))
        found = {str(serialize(each.rule)): (each.occurrences, each.lhs_count) for each in rules}
        assert found["gehen(x $X0) -> run(x $X0)"] == (3, 6)
        assert found["gehen(x Hund(y $X0)) -> run(x dog(y $X0))"] == (2, 5)
        assert found["gehen(x Hund(y der)) -> walk(x dog(y the))"] == (3, 3)
        for rule, counts in found.items():
            exact = store.rule_counts(rule)
            assert (exact.count, exact.lhs_count) == counts


def test_a_rule_of_any_size_applies(tmp_path):
    """The pair holds more than 2**29 rules, and its largest has 91 nodes."""
    branches = " ".join(f"r{n} a{n}(x b{n}(x c{n}))" for n in range(30))
    source, target, links = mirrored(f"top({branches})")
    with trained(tmp_path, [(source, target, links)]) as store:
        (result,) = store.translate([source], explain=True, without=["stored-sentences"])
    assert [len(use.source_nodes) for use in result.rules] == [91]


def test_an_obligatory_dependent_never_becomes_a_variable(tmp_path):
    pairs = [pair("Hund(det der)", "dog(det the)"), pair("Katze(det ein)", "cat(det a)")]
    for name, policy, rules in (
        ("free", Policy(), {"Hund(det $X0) -> dog(det $X0)", "ein -> a"}),
        ("bound", Policy(obligatory=("det",)), set()),
    ):
        (tmp_path / name).mkdir()
        with trained(tmp_path / name, pairs, policy) as store:
            found = offered(store, tree("Hund(det ein)"))
        assert {str(serialize(each.rule)) for each in found} == rules


def test_siblings_are_unordered_and_extra_edges_travel_with_a_rule(tmp_path):
    source, target, links = pair("wollen(subj er xcomp gehen)", "want(subj he xcomp go)")
    target = Structure(target.nodes, (Edge(2, 1, "subj"),))
    with trained(tmp_path, [(source, target, links), pair("sie", "she")]) as store:
        (result,) = store.translate([tree("wollen(xcomp gehen subj sie)")])
    lemmas = [node.lemma for node in result.structure.nodes]
    edges = [(lemmas[head], name, lemmas[below]) for head, below, name in result.structure.edges]
    assert edges == [("go", "subj", "she")]


def test_a_rule_from_a_fragment_parse_is_penalized(tmp_path):
    source, target, links = pair("a(x b)", "c(x d)")
    with trained(tmp_path, [(source, Structure(target.nodes, fragment=True), links)]) as store:
        (result,) = store.translate([source], without=["stored-sentences"])
    assert result.features["fragmented_rule_penalty"] == 1


@pytest.fixture(scope="module")
def many_frames(tmp_path_factory):
    pairs = [pair(f"a{number}(x b{number})", f"c{number}(x d{number})") for number in range(3_000)]
    with trained(tmp_path_factory.mktemp("frames"), pairs) as store:
        yield store


@pytest.mark.parametrize(
    ("query", "column", "table"),
    [
        (frames_query, "frame", "rule_frames"),
        (rules_query, "source_lemma", "open_rules"),
        (sentences_query, "key", "sentence_keys"),
    ],
)
def test_candidates_are_pulled_through_an_index(many_frames, query, column, table):
    database = many_frames._database
    keys = [key for (key,) in database.rows(f"SELECT {column} FROM {table} LIMIT 1000")]
    plan = database.rows(f"EXPLAIN ANALYZE {query(keys)}")[0][1]
    assert "Index Scan" in plan
    assert "Sequential Scan" not in plan


def test_only_the_rules_of_the_input_are_read_and_only_once(many_frames, monkeypatch):
    queries, database = [], many_frames._database
    for name in ("rows", "frame"):
        ask = getattr(database, name)
        monkeypatch.setattr(database, name, lambda *q, ask=ask: queries.append(q[0]) or ask(*q))
    for _ in range(2):
        list(many_frames.translate([tree("a7(x b7)"), tree("a8(x b7)")]))
    (query,) = [query for query in queries if "rule_frames" in query]
    assert query.count(",") == 3
    lemmas = [
        each
        for query in queries
        if "source_lemma IN" in query
        for each in re.findall("'(.*?)'", query)
    ]
    assert sorted(lemmas) == ["A7", "A8", "B7", "a7", "a8", "b7"]


def test_a_long_chain_of_one_word_is_matched_in_bounded_memory(tmp_path, monkeypatch):
    counts, agree = [], matching._agree

    def spy(cells, order):
        counts.append(len(cells.agrees))
        agree(cells, order)

    monkeypatch.setattr(matching, "_agree", spy)
    monkeypatch.setattr(matching, "_MOST_CELLS", 100 * MAX_NODES)
    chain = Structure(tuple(Node("a", head, "x") for head in range(-1, MAX_NODES - 1)))
    with trained(tmp_path, [(chain, chain, [(node, node) for node in range(MAX_NODES)])]) as store:
        (result,) = store.translate([chain], without=["stored-sentences"])
    assert len(result.structure.nodes) == MAX_NODES
    assert result.features["back_off_penalty"] < MAX_NODES
    assert 99 * MAX_NODES < max(counts) <= 100 * MAX_NODES


def test_a_word_has_the_rules_of_all_its_spellings_whatever_was_translated_before(tmp_path):
    with trained(tmp_path, [pair("USA", "states"), pair("İzmir", "smyrna")] * 3) as store:
        results = store.translate([tree("usa"), tree('"İZMIR"')])
        assert [each.structure.nodes[0].lemma for each in results] == ["states", "smyrna"]


def test_a_new_link_leaves_the_rules_that_other_pairs_have_too(tmp_path):
    pairs = [pair("gehen(x Hund(y der) z weg)", "walk(x dog(y the) z away)")] * 4
    pairs.append(pair("sehen(x Hund(y der) z weg)", "see(x dog(y the) z away)"))

    def counts(text):
        return {str(serialize(each.rule)): each.occurrences for each in offered(store, tree(text))}

    with trained(tmp_path, pairs) as store:
        for _ in range(2):
            store.link(1, add=["0-3", "3-0"])
        assert counts("Hund(y der)")["Hund(y der) -> dog(y the)"] in (5, 6)
        assert "sehen(x $X0 z $X1) -> see(x $X0 z $X1)" in counts("sehen(x Hund(y der) z weg)")
        store.link(5, add=["0-3", "3-0"])
        assert not any("see(x $X0 z $X1)" in each for each in counts("sehen(x Hund(y der) z weg)"))
        store.link(1, add=["0-0", "2-3", "3-2"])
        found = [(str(serialize(each.rule)), each[1]) for each in offered(store, tree("der"))]
        assert [count for rule, count in found if rule == "der -> away"] == [1]
        assert store.check() == []
