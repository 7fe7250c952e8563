"""The decoder runs on the store's rows, and those follow every change."""

import duckdb
import pytest

from rulestore import RuleStore, StoreError
from rulestore.api.demo import SAMPLE
from rulestore.formats import read_treebank
from rulestore.open_rules.entries.coding import Symbols
from rulestore.open_rules.entries.rule_counts import count_rules
from rulestore.open_rules.notation import read_open_rule
from rulestore.packing import serialize
from tests.decoding.test_rules import offered, pair, trained
from tests.helpers import EXAMPLES
from tests.translation.test_pins import TRAINING, lemmas, like, pin, texts

DEV = SAMPLE / "dev.de.conllu", SAMPLE / "dev.en.conllu"
MODEL = "Die Frau sucht die Karte."
ALONE = {"without": ["stored-rules"]}


def assert_counts_hold(store):
    rows = store.sql(
        "SELECT lhs || ' -> ' || rhs, pairs, source_pairs FROM open_rules WHERE NOT stale"
    )
    rules = [read_open_rule(text) for text in rows.to_series()]
    counts = count_rules(store._database, Symbols(store._database), rules)
    assert len(rules) > 50
    assert counts[:, :2].tolist() == rows[:, 1:].to_numpy().tolist()
    assert not rows.to_series().is_duplicated().any()
    assert store.check() == []


def test_an_explanation_has_the_ids_and_counts_that_other_commands_print(sample):
    results = [
        *sample.translate(DEV[0], explain=True),
        *sample.translate(DEV[0], explain=True, **ALONE),
    ]
    uses = {use.rule: use for each in results for use in each.rules}
    assert {"stored", "back-off", "inserted"} <= {use.kind for use in uses.values()}
    for rule, use in list(uses.items())[::3]:
        if use.kind == "stored":
            assert (use.occurrences, use.lhs_count) == sample.rule_counts(rule)[3:5]
        elif use.kind != "passed":
            row = sample.sql("FROM open_rules WHERE open_rule_id = ?", [use.open_rule_id]).row(
                0, named=True
            )
            assert f"{row['lhs']} -> {row['rhs']}" == rule
            assert sample.open_rule_counts(rule)["pairs", "source_pairs"].row(0) == (
                use.pairs,
                use.source_pairs,
            )
            assert use.packed_rule_id in sample.search(row["request"], limit=0)["packed_rule_id"]


def test_deleting_a_rules_row_changes_the_translation(own_sample):
    inputs = [like(MODEL, Frau="Katze", Karte="Hund")]
    assert "dog" in lemmas(own_sample, inputs)[0]
    own_sample.close()
    with duckdb.connect(own_sample.path) as connection:
        connection.execute("DELETE FROM open_rules WHERE lhs = 'Hund' AND rhs = 'dog'")
    assert "dog" not in lemmas(own_sample, inputs)[0]
    assert own_sample.check() == []


def test_a_stored_sentence_comes_out_as_stored_and_one_word_changes_only_itself(sample):
    stored = [each.text for each in read_treebank(SAMPLE / "en.conllu")]
    assert texts(sample, TRAINING, weights={"string_model": -2}) == stored
    changed = texts(
        sample, [like(MODEL, Karte="Hund"), like(MODEL, Karte="Xaver")], weights={"pair_order": -2}
    )
    assert changed == ["The woman looks for the dog.", "The woman looks for the Xaver."]


def test_an_import_is_used_at_once_and_a_removal_undoes_it(own_sample, tmp_path, caplog):
    files = []
    for name, old, new in (("de", "Karte", "Zork"), ("en", "map", "wug")):
        block = (SAMPLE / f"{name}.conllu").read_text("utf-8").split("\n\n")[3]
        files.append(tmp_path / f"new.{name}.conllu")
        files[-1].write_text(block.replace(old, new) + "\n\n", "utf-8")
    own_sample.induce()
    inputs = [like("Der Hund schwimmt gern.", Hund="Zork")]
    assert texts(own_sample, inputs) == ["The Zork likes to swim."]
    before = own_sample.sql("FROM open_rules WHERE labels IS NOT NULL")

    own_sample.import_corpus(*files, corpus="new")
    with caplog.at_level("INFO"):
        assert texts(own_sample, inputs) == ["The wug likes to swim."]
    assert "would refresh" in caplog.text
    assert next(own_sample.translate(files[0])).features["stored_sentence"] == 6
    (source,) = read_treebank(files[0])
    assert any("wug" in str(serialize(each.rule)) for each in offered(own_sample, source))
    assert_counts_hold(own_sample)
    own_sample.remove("new")
    assert texts(own_sample, inputs) == ["The Zork likes to swim."]
    assert own_sample.sql("FROM open_rules WHERE labels IS NOT NULL").equals(before)
    own_sample.remove("de")
    with pytest.raises(StoreError, match="lost all the corpora"):
        texts(own_sample, inputs)
    own_sample.import_corpus(SAMPLE / "de.conllu", SAMPLE / "en.conllu", SAMPLE / "de-en.links")
    assert texts(own_sample, inputs) == ["The Zork likes to swim."]


def test_a_corrected_link_is_used_at_once(own_sample):
    number = own_sample.pairs(MODEL)["packed_rule_id"][0]
    inputs = [like("Der Hund schwimmt gern.", Hund="Karte")]
    assert not any("woman" in each for each in lemmas(own_sample, inputs, n_best=20))
    own_sample.link(number, add=["4-1", "1-5"])
    assert any("woman" in each for each in lemmas(own_sample, inputs, n_best=20))
    assert_counts_hold(own_sample)
    for _ in range(2):
        own_sample.link(number, add=["4-5", "1-1"])
    assert own_sample.sql("FROM open_rules WHERE lhs = 'Karte' AND rhs = 'woman'").is_empty()
    assert_counts_hold(own_sample)


def test_a_rule_that_loses_its_example_gets_another(own_sample):
    rule = "FROM open_rules WHERE lhs = 'Hund' AND rhs = 'dog'"
    before = own_sample.sql(rule).row(0, named=True)
    query = "SELECT source_node, target_node FROM links WHERE packed_rule_id = ? AND "
    links = own_sample.sql(query + "source_lemma = 'Hund'", [before["example"]]).rows()
    own_sample.link(before["example"], remove=[f"{here}-{there}" for here, there in links])
    after = own_sample.sql(rule).row(0, named=True)
    assert after["pairs"] == before["pairs"] - 1
    assert after["example"] in own_sample.search(after["request"], limit=0)["packed_rule_id"]
    assert after["open_rule_id"] == before["open_rule_id"]
    assert sum(after["uses"]) == pytest.approx(sum(before["uses"]) - 1)
    assert_counts_hold(own_sample)


def test_a_rule_from_a_new_link_is_counted_in_all_pairs(tmp_path):
    pairs = [pair("a(x b)", "c(x d)")] * 3 + [pair("g", "f")] * 2 + [pair("a(x e)", "c(x f)")]
    with trained(tmp_path, pairs) as store:
        store.link(6, add=["0-1", "1-0"])
        query = "SELECT pairs, source_pairs, target_uses FROM open_rules WHERE lhs || rhs = 'af'"
        # A corrected link counts three times.
        assert store.sql(query).rows() == [(1, 4, 3 + 2)]


def test_a_corpus_of_other_languages_is_left_aside(own_sample):
    own_sample.set_languages("de", ["de", "en"])
    before = own_sample.sql("FROM open_rules")
    own_sample.import_corpus(*reversed(DEV), languages=["en", "de"])
    own_sample.link(own_sample.stats().packed_rules, add=["0-1"])
    assert own_sample.sql("FROM open_rules").equals(before)
    assert pin(own_sample, "the -> the")["source_pairs"].item() == 0
    own_sample.import_corpus(*DEV, languages=["de", "en"])
    assert own_sample.sql("SELECT names FROM followed_corpora").item().to_list() == ["de", "dev.de"]


def test_induce_and_train_share_their_rows_in_either_order(tmp_path):
    tables = []
    for name, steps in (("one", ["induce", "train"]), ("other", ["train", "induce", "induce"])):
        with RuleStore(tmp_path / name) as store:
            store.import_corpus(*EXAMPLES)
            store.import_corpus(*DEV)
            for step in steps:
                getattr(store, step)()
            assert_counts_hold(store)
            tables.append(store.sql("SELECT * EXCLUDE (open_rule_id) FROM open_rules ORDER BY ALL"))
    assert tables[0].equals(tables[1])
    assert not tables[0].filter("listed").drop_nulls("labels").is_empty()
