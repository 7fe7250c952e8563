"""Many language pairs in one store."""

import pytest

import rulestore
from rulestore import RuleStore, UsageError
from rulestore.api.demo import SAMPLE
from tests.commands import run
from tests.helpers import EXAMPLES

GERMAN, ENGLISH = SAMPLE / "de.conllu", SAMPLE / "en.conllu"
LINKS = "SELECT source_node, target_node, confidence FROM linked_nodes ORDER BY packed_rule_id, 1"


def languages(store):
    return store.corpora()["source_language", "target_language"].rows()


def test_languages_are_named_at_import_or_later(examples):
    assert languages(examples) == [(None, None)]
    stamp = examples._database.fingerprint()
    examples.close()
    run("set-languages", examples.path, "de", "de", "it's")
    assert examples._database.fingerprint() == stamp
    examples.import_corpus(*EXAMPLES, replace=True)
    examples.import_corpus(*EXAMPLES, corpus="other", languages=("gsw", "en"))
    assert languages(examples) == [("de", "it's"), ("gsw", "en")]
    examples.set_languages("de", None)
    assert languages(examples) == [(None, None), ("gsw", "en")]
    assert examples.check() == []
    for wrong in (["de"], ["de", " "]):
        with pytest.raises(UsageError, match="two names"):
            examples.set_languages("de", wrong)


@pytest.mark.parametrize(
    "ask",
    [
        lambda store, **scope: store.stats(**scope),
        lambda store, **scope: store.rules("Hund", **scope),
        lambda store, **scope: store.rule_counts("Garten -> garden", **scope),
        lambda store, **scope: store.features(**scope),
        lambda store, **scope: store.export("-", "rules", **scope),
    ],
)
def test_pooling_language_pairs_is_said(examples, caplog, ask):
    examples.import_corpus(*EXAMPLES, corpus="a", languages=("de", "en"))
    examples.import_corpus(*EXAMPLES, corpus="b", languages=("DE", "en"))
    ask(examples)
    examples.set_languages("de", ("nl", "en"))
    ask(examples, corpus="a")
    assert "pools" not in caplog.text
    ask(examples)
    assert "pools nl-en ('de') and de-en ('a', 'b'); choose with --corpus" in caplog.text


def links_after(folder, first, named, new_names):
    """The links of the six examples, in a store that holds `first`."""
    store = RuleStore(folder / f"{len(list(folder.iterdir()))}.duckdb")
    if first:
        store.import_corpus(*first, corpus="first", languages=named)
    store.import_corpus(*EXAMPLES[:2], corpus="new", languages=new_names)
    return store.sql(LINKS, corpus="new").rows()


def test_the_aligner_draws_only_on_the_same_pair(tmp_path):
    alone = links_after(tmp_path, None, None, None)
    assert links_after(tmp_path, (GERMAN, ENGLISH), None, None) != alone
    assert links_after(tmp_path, (GERMAN, ENGLISH), ("de", "en"), ("de", "en")) != alone
    assert links_after(tmp_path, (GERMAN, ENGLISH), ("de", "en"), ("lb", "en")) == alone
    assert links_after(tmp_path, (GERMAN, GERMAN), None, ("de", "en")) == alone
    assert links_after(tmp_path, (ENGLISH, ENGLISH), None, None) == alone


def test_real_language_pairs_do_not_mix(corpora, tmp_path):
    english = corpora / "data/pud-de-en/all.en.conllu.gz"
    spanish, french = (
        corpora / "data" / name
        for name in ("pud-more/all.es.conllu.gz", "pud-en-fr/all.fr.conllu.gz")
    )
    store = RuleStore(tmp_path / "s.duckdb")
    store.import_corpus(english, french, shared_ids=True)
    alone = rulestore.align(english, spanish)
    assert rulestore.align(english, spanish, store=store.path).equals(alone)


def test_train_keeps_to_one_target_language(tmp_path, caplog):
    store = RuleStore(tmp_path / "s.duckdb")
    store.import_corpus(ENGLISH, GERMAN, corpus="back", languages=("en", "de"))
    store.import_corpus(*EXAMPLES, corpus="forth", languages=("de", "en"))
    with pytest.raises(UsageError, match=r"de \('back'\) and en \('forth'\); choose with --corpus"):
        store.train()
    assert store.train(corpus="forth").pairs == 6
    alone = RuleStore(tmp_path / "alone.duckdb")
    alone.import_corpus(*EXAMPLES)
    alone.train()
    assert store.evaluate(GERMAN, ENGLISH) == alone.evaluate(GERMAN, ENGLISH)

    store.set_languages("back", None)
    store.import_corpus(*EXAMPLES, corpus="later")
    assert len(list(store.translate(EXAMPLES[0]))) == 6
    assert store.check() == []
    caplog.clear()
    store.train(corpus=["back", "forth"])
    assert "the target sides of 'back' and 'forth' share few words" in caplog.text
