import pytest

from rulestore import InputError, RuleStore, StoreError, UsageError
from rulestore.api.demo import SAMPLE
from rulestore.decoding.features.penalties import InsertedWordPenalty
from rulestore.decoding.features.search import StringLanguageModel
from rulestore.formats import read_treebank
from rulestore.models import key_of
from rulestore.training import rule_book
from rulestore.translation.storage import save_weights
from tests.commands import run
from tests.helpers import EXAMPLES, all_tables, store_of, tree

DEV = SAMPLE / "dev.de.conllu", SAMPLE / "dev.en.conllu"
ALONE = {"without": ["stored-sentences"]}


def features(store, name):
    return sum(each.features[name] for each in store.translate(DEV[0]))


def test_an_untrained_store_says_what_to_run(examples):
    examples.close()
    assert (
        "is not trained; run `rulestore train"
        in run("translate", examples.path, EXAMPLES[0], status=1).stderr
    )


def test_a_store_with_nothing_to_learn_from_says_so(tmp_path):
    with store_of(tmp_path / "unlinked.duckdb", [(tree("a"), tree("b"), [])]) as store:
        with pytest.raises(StoreError, match="no links"):
            store.train()
        store.remove("test")
        with pytest.raises(StoreError, match="is empty"):
            store.train()


def test_damaged_models_are_noticed(own_sample):
    with own_sample._database.writing() as writer:
        writer.execute("UPDATE model_parts SET data = 'x' WHERE name LIKE '%head_chooser%codes%'")
    with pytest.raises(StoreError, match="damaged; run `rulestore train"):
        list(own_sample.translate(DEV[0]))


def test_extra_target_text_reaches_both_language_models(own_sample):
    before = [features(own_sample, name) for name in ("string_model", "dependency_model")]
    own_sample.train(target_text=DEV[1])
    assert features(own_sample, "string_model") > before[0] + 10
    assert features(own_sample, "dependency_model") > before[1] + 10


def test_a_users_arpa_file_becomes_the_string_model(own_sample, xle, tmp_path):
    arpa = tmp_path / "model.arpa"
    text = "\\data\\\nngram 1=3\n\\1-grams:\n-1 <unk>\n-1 </s>\n-2 кот\n\\end\\\n"
    arpa.write_text(text, "koi8-r")
    own_sample.train(language_model=arpa, encoding="koi8-r")
    assert key_of("кот") in own_sample._translators.get().generator.model.string_model.keys
    for each in own_sample.translate(DEV[0]):
        words = len(each.structure.nodes) + 1
        assert each.features["string_model"] == pytest.approx(-2.302585 * words)
    with pytest.raises(UsageError, match="no word forms"):
        xle.train(language_model=arpa)


def test_a_store_too_large_for_memory_is_sampled_but_keeps_all_its_rules(own_sample, monkeypatch):
    monkeypatch.setattr(rule_book, "NODE_BYTES", rule_book.memory_budget() // 500)
    trained = own_sample.train()
    assert trained.sampled_pairs < trained.pairs / 2
    files = SAMPLE / "de.conllu", SAMPLE / "en.conllu"
    assert own_sample.evaluate(*files).triple_f1 == 100
    scores = own_sample.evaluate(*files, without=["stored-rules"])
    assert (scores.passed_words, scores.triple_f1 > 85) == (0, True)


@pytest.mark.parametrize(
    ("objective", "feature", "weight"),
    [("bleu", StringLanguageModel, -1), ("triple-f1", InsertedWordPenalty, -8)],
)
def test_tuning_mends_bad_weights_is_seeded_and_is_kept(
    own_sample, monkeypatch, objective, feature, weight
):
    monkeypatch.setattr(feature, "weight", weight)
    tuned = own_sample.tune(*DEV, objective=objective, rounds=2, **ALONE)
    assert tuned.after > tuned.before + 3
    assert own_sample.tune(*DEV, objective=objective, rounds=2, **ALONE) == tuned
    assert dict(own_sample.sql("FROM feature_weights").rows()) == tuned.weights
    own_sample.close()
    with RuleStore(own_sample.path) as reopened:
        scores = reopened.evaluate(*DEV, **ALONE)
        assert getattr(scores, objective.replace("-", "_")) == pytest.approx(tuned.after)


def test_training_again_gives_the_same_tables_and_resets_weights_only_if_asked(own_sample):
    with own_sample._database.writing() as writer:
        save_weights(writer, {"word_penalty": 2.5})
    before = all_tables(own_sample)
    own_sample.train()
    assert all_tables(own_sample) == before
    own_sample.train(reset_weights=True)
    assert own_sample.sql("FROM feature_weights").is_empty()


def test_tuning_without_forms_is_for_triple_f1(xle):
    files = SAMPLE / "de.pl", SAMPLE / "en.pl"
    with pytest.raises(StoreError, match="structures only"):
        xle.tune(*files, objective="bleu")
    assert xle.tune(*files, rounds=1).objective == "triple-f1"


def test_sides_of_unequal_length_are_refused(sample):
    assert len(read_treebank(DEV[0])) != len(read_treebank(EXAMPLES[1]))
    with pytest.raises(InputError):
        sample.evaluate(DEV[0], EXAMPLES[1])
