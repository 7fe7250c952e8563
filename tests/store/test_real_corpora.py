import pytest

from rulestore.packing import Unpacker, read_rule, serialize
from rulestore.store import Database, packed_batches
from tests.helpers import TRAINING_SETS, expected


@pytest.mark.parametrize("roots", ["aligned", "any"])
@pytest.mark.parametrize("name", TRAINING_SETS)
def test_stats(corpora, real_store, name, roots):
    assert real_store(name, roots).stats()._asdict() == expected(corpora, name)["stats"][roots]


def test_commonest_rules(corpora, real_store):
    store = real_store("atis-tr-en")
    for lemma, rules in expected(corpora, "atis-tr-en")["commonest rules"].items():
        found = store.rules(lemma, limit=len(rules) + 20)
        assert found["count"][: len(rules)].to_list() == [rule["count"] for rule in rules]
        rows = found.select("lhs", "rhs", "count", "lhs_count", "rhs_count").rows()
        for rule in rules:
            text = f"{rule['lhs']} -> {rule['rhs']}"
            counts = (rule["count"], rule["lhs_count"], rule["rhs_count"])
            assert (*serialize(read_rule(text)), *counts) in rows
        assert store.rule_counts(text)[3:] == counts
        assert store.rule_sentences(text)["count"].sum() == counts[0]


def test_each_type_has_one_spelling(corpora, real_store):
    batches = packed_batches(Database(real_store("atis-tr-en").path))
    types = {
        serialize(rule) for batch in batches for each in batch for rule in Unpacker(each).rules()
    }
    assert len(types) == expected(corpora, "atis-tr-en")["rule_types"]


def test_rules_at_the_pair_with_800_million(real_store):
    store = real_store("pud-de-en")
    lemma, count = store.sql(
        "SELECT source_lemma, rule_count FROM rule_roots ORDER BY rule_count DESC LIMIT 1"
    ).row(0)
    assert count > 700_000_000
    rules = store.rules(lemma)
    assert rules.height == 20
    for lhs, rhs, *counts in rules.select(rules.columns[:6]).head(3).rows():
        assert list(store.rule_counts(f"{lhs} -> {rhs}")[2:]) == counts


def test_the_store_is_small_and_sound(real_store):
    store = real_store("multi30k-de-en")
    assert store.path.stat().st_size <= 14_000_000
    assert store.check() == []
