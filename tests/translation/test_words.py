"""What becomes of single words, in stores of a few made-up pairs."""

import lzma
from pathlib import Path

import pytest

from rulestore import RuleStore
from rulestore.models import Classifier
from rulestore.structures import Node, Structure
from tests.helpers import EXAMPLES, store_of


def clause(lemma, form, verb, pos="NOUN", features=()):
    return Structure(
        (Node(lemma, 1, "nsubj", pos, features, form), Node(verb, -1, "root", "VERB", (), verb))
    )


def trained(path, pairs):
    store = store_of(path / "store.duckdb", [(*pair, [(0, 0), (1, 1)]) for pair in pairs])
    store.train()
    return store


def texts(store, *inputs, **options):
    return [each.text for each in store.translate(inputs, **options)]


TESTS = Path(__file__).parents[1]
PLURAL = (("Number", "Plur"),)


@pytest.fixture(scope="module")
def finnish(tmp_path_factory):
    nouns = [("koira", "dog"), ("kissa", "cat"), ("lintu", "bird"), ("kala#kukko", "pie")]
    pairs = [
        (
            clause(one, one.replace("#", "") + "t", "on", features=PLURAL),
            clause(other, other + "s", "exist", features=PLURAL),
        )
        for one, other in nouns * 3
    ]
    pairs.append(
        (clause("Leive", "Leive", "on", "PROPN"), clause("Leive", "Leive", "exist", "PROPN"))
    )
    with trained(tmp_path_factory.mktemp("finnish"), pairs) as store:
        store.select()
        yield store


@pytest.mark.parametrize("using", ["packed", "selected", "baseline"])
@pytest.mark.parametrize(
    ("lemma", "form", "pos", "written"),
    [
        ("maa#seutu", "maaseudut", "NOUN", "maaseudut"),
        ("maa#seutu", None, "NOUN", "maaseutu"),
        ("leipä", "leivät", "NOUN", "leivät"),
        ("Kissala", "Kissalat", "PROPN", "Kissalat"),
        ("dog", "dogit", "NOUN", "dogit"),
        ("iPod", "iPodit", "PROPN", "iPodit"),
        ("x", "yksi\r\nkaksi\u2028y", "X", "yksi kaksi y"),
    ],
)
def test_a_name_or_an_unknown_word_keeps_its_written_form(
    finnish, using, lemma, form, pos, written
):
    assert texts(finnish, clause(lemma, form, "on", pos, PLURAL), using=using) == [
        f"{written} exist"
    ]


def test_a_guess_copies_nothing_that_only_the_lemma_has(finnish):
    found = texts(finnish, clause("maa#seutu-koira", "maaseutu-koirat", "on"), n_best=20)
    assert any("maaseutu dog" in text for text in found)
    assert not any("#" in text for text in found)


def test_the_target_languages_marks_stay_out_of_its_text(tmp_path):
    words = ["kala#kukko", "tie#työ", "koira", "yö#juna"]
    trees = [clause(word, word.replace("#", "") + "t", "on", features=PLURAL) for word in words]
    with trained(tmp_path, zip(trees, trees, strict=True)) as store:
        (generated,) = store.generate(clause("alppi#maja", None, "on", features=PLURAL))
    assert generated.text == "alppimajat on"
    assert generated.nodes[0].lemma == "alppi#maja"


def test_the_last_of_many_features_decides_a_translation(tmp_path):
    def source(number, voice):
        features = (*((f"A{at:02}", "x") for at in range(40)), ("Voice", voice))
        return clause("w", "w", f"v{number}", features=features)

    pairs = [
        (source(number, voice), clause(word, word, f"v{number}"))
        for number in range(100)
        for voice, word in [("Act", "doer"), ("Pass", "done")]
    ]
    with trained(tmp_path, pairs) as store:
        found = texts(store, source(1, "Act"), source(1, "Pass"), without=["stored-rules"])
    assert found == ["doer v1", "done v1"]


@pytest.mark.parametrize(
    ("case", "target", "text"),
    [
        ("stanza-offsets-spacing", "zh.conllu", "猫在睡觉。"),
        ("space-lost-beside-multiword-token", "tr.conllu", "Kediler uykudadır."),
    ],
)
def test_one_pair_teaches_its_spacing(tmp_path, case, target, text):
    folder = TESTS / "cases" / case
    with RuleStore(tmp_path / "store.duckdb") as store:
        store.import_corpus(folder / "en.conllu", folder / target, folder / "l.links")
        store.train()
        assert [each.text for each in store.translate(folder / "en.conllu")] == [text]


def test_a_released_stores_classifiers_are_asked_as_they_were_taught(tmp_path, monkeypatch):
    released = TESTS / "store" / "released" / "0004.duckdb.xz"
    (tmp_path / "old").write_bytes(lzma.decompress(released.read_bytes()))
    asked, ask = set(), Classifier.log_probabilities

    def spy(classifier, *arguments, **options):
        asked.add(classifier.whole_bags)
        return ask(classifier, *arguments, **options)

    monkeypatch.setattr(Classifier, "log_probabilities", spy)
    with RuleStore(tmp_path / "old") as store:
        store.upgrade()
        before = [each.text for each in store.translate(EXAMPLES[0])]
        assert asked == {False}
        store.train()
        assert [each.text for each in store.translate(EXAMPLES[0])] == before
        assert asked == {False, True}
