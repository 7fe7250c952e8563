"""Some corpora, the surer links, or the other direction: each answers as a store made so would."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import RuleStore, StoreError, UsageError
from rulestore.packing import Policy
from rulestore.structures import Provenance
from tests.commands import run
from tests.helpers import EXAMPLES, all_tables, mirrored, store_of
from tests.strategies import linked_pairs, policies

some_pairs = st.lists(linked_pairs(most=5), min_size=1, max_size=3)


def answers(store, **scope):
    rules = [store.rules(lemma, limit=0, **scope) for lemma in "ab"]
    texts = [f"{lhs} -> {rhs}" for each in rules for lhs, rhs, *_ in each.head(1).rows()]
    return [each.rows() for each in rules], [store.rule_counts(text, **scope) for text in texts]


@settings(max_examples=6)
@given(some_pairs, policies, some_pairs, policies, st.data())
def test_doubtful_links_count_as_absent(tmp_path_factory, one, policy, other, other_policy, data):
    folder = tmp_path_factory.mktemp("doubtful")
    confidence = st.sampled_from([None, 0.299, 0.3, 0.9])
    for name, pairs, own in (("one", one, policy), ("other", other, other_policy)):
        found = [{link: data.draw(confidence) for link in links} for *_, links in pairs]
        sure = [
            (source, target, [link for link in links if each[link] != 0.299])
            for (source, target, links), each in zip(pairs, found, strict=True)
        ]
        store = store_of(folder / "all", pairs, own, name, list(map(Provenance, found)))
        wanted = store_of(folder / "sure", sure, own, name)
    assert store.stats(min_confidence=0.3) == wanted.stats()
    assert answers(store, min_confidence=0.3) == answers(wanted)


@settings(max_examples=8)
@given(some_pairs, st.sampled_from(["aligned", "any"]))
def test_reverse_is_the_corpus_imported_the_other_way(tmp_path_factory, pairs, roots):
    folder = tmp_path_factory.mktemp("reverse")
    turned = [(target, source, [link[::-1] for link in links]) for source, target, links in pairs]
    store, wanted = (
        store_of(folder / name, each, Policy(roots)) for name, each in (("a", pairs), ("b", turned))
    )
    assert answers(store, reverse=True) == answers(wanted)


def test_edits_hold_in_reverse_and_beside_doubtful_links(tmp_path):
    pairs = [mirrored("a(x b y c)")] * 2
    found = [Provenance({(1, 1): 0.9}), Provenance({(1, 1): 0.1})]
    store_of(tmp_path / "s", pairs, provenance=found).export(out := tmp_path / "out", "packed")
    out.write_text(out.read_text().replace("dep(A0, [A1,A2], []).", "dep(A0, [A1], [A2])."))
    store = RuleStore(tmp_path / "edited")
    store.import_packed(out)
    wanted = {"a(x $X0 y c)": 2, "a(x b y c)": 2}
    assert dict(store.rules("a", reverse=True)["lhs", "count"].rows()) == wanted
    wanted = {"a(x $X0 y c)": 1, "a(x b y c)": 2, "a(x b y $X0)": 1}
    assert dict(store.rules("a", min_confidence=0.5)["lhs", "count"].rows()) == wanted


@pytest.fixture
def two(examples):
    examples.import_corpus(*EXAMPLES[1::-1], EXAMPLES[2], swap_links=True, corpus="back")
    examples.import_corpus(*EXAMPLES, corpus="again", roots="any")
    return examples


@pytest.mark.parametrize(
    "ask",
    [
        lambda store, **scope: store.rules("Hund", **scope).rows(),
        lambda store, **scope: store.rules("dog", reverse=True, abstract=True, **scope).rows(),
        lambda store, **scope: store.rule_counts("Garten -> garden", **scope),
        lambda store, **scope: store.rule_sentences("Garten -> garden", **scope).rows(),
        lambda store, **scope: store.primitive_rules("Garten", **scope).rows(),
        lambda store, **scope: store.lemmas(**scope).rows(),
        lambda store, **scope: store.pairs(**scope).rows(),
        lambda store, **scope: store.feature_matrix("predictability", **scope).rows(),
        lambda store, **scope: store.sql("FROM linked_nodes ORDER BY ALL", **scope).rows(),
        lambda store, **scope: store.sql("FROM primitive_rules ORDER BY ALL", **scope).rows(),
    ],
)
def test_one_corpus_answers_as_if_alone(examples, ask):
    alone = ask(examples)
    examples.import_corpus(*EXAMPLES, corpus="again", roots="any")
    assert ask(examples, corpus="de") == alone != ask(examples)


def test_a_parquet_export_of_one_corpus_is_a_sound_store(two, tmp_path):
    two.select()
    two.export(tmp_path / "out", "parquet", corpus="back")
    copy = RuleStore(tmp_path / "copy.duckdb")
    copy.import_packed(tmp_path / "out")
    assert copy.check() == []
    assert copy.corpora().equals(two.corpora("back"))
    assert not all_tables(copy)["selection"]


def test_an_id_of_another_corpus_and_wrong_limits_are_refused(two):
    with pytest.raises(StoreError, match="no packed rule 1; its ids run from 7 to 12"):
        two.show(1, corpus="back")
    with pytest.raises(StoreError, match="no corpus named 'x'"):
        two.rules("Hund", corpus="x")
    with pytest.raises(UsageError, match="between 0 and 1"):
        two.stats(min_confidence=90)


def test_selected_rules_stay_current_while_their_corpus_does(two, caplog):
    assert two.select(corpus="back").pairs == 6
    two.remove("again")
    two.selected_rules()
    assert "have changed" not in caplog.text
    two.link(7, add="0-1")
    two.selected_rules()
    assert "have changed" in caplog.text


def test_the_commands_take_the_options(two):
    two.close()
    rules = run("rules", two.path, "Hund", "--corpus", "back", "--reverse", "--format", "csv")
    assert (
        rules.stdout == run("rules", two.path, "Hund", "--corpus", "de", "--format", "csv").stdout
    )
    count = run("sql", two.path, "SELECT count(*) AS n FROM pairs", "--corpus", "back")
    assert count.stdout.split() == ["n", "6"]
