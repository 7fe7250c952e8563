"""Which stored translation an input gets, and when one that differs in a word gets it too."""

import shutil

import pytest

from rulestore.structures import Node, Structure
from tests.helpers import store_of

ARTICLE = (("PronType", "Art"),)
TAGS = {"a": ("DET", ARTICLE), "an": ("DET", ARTICLE), "mit": ("ADP", ()), "ohne": ("ADP", ())}
TAGS |= {"rot": ("ADJ", ())}
LEMMAS = {"an": "a", "hunde": "hund"}


def phrase(text):
    """The last word heads the others."""
    *words, last = text.split()
    return Structure(
        tuple(
            Node(LEMMAS.get(word, word), head, relation, *TAGS.get(word, ("NOUN", ())), word)
            for word, head, relation in [
                *((w, len(words), "dep") for w in words),
                (last, -1, "root"),
            ]
        )
    )


def pair(source, target, *links):
    return phrase(source), phrase(target), links or [(n, n) for n in range(len(source.split()))]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    pairs = [
        pair("hund katze mit maus doch", "dog cat with mouse", (0, 0), (1, 1), (2, 2), (3, 3)),
        *[pair("guten morgen", "good morning")] * 3,
        pair("guten morgen", "nice morning"),
        *[pair("da eine birne", "there a pear")] * 3,
        *[pair("eine apfel", "an apple")] * 9,
        *(pair(*each.split()) for each in ["igel hedgehog", "rot red", "ohne without"] * 3),
    ]
    with store_of(tmp_path_factory.mktemp("sentences") / "store.duckdb", pairs) as store:
        store.train()
        yield store


def translated(store, text, **options):
    (result,) = store.translate([phrase(text)], **options)
    return result.text, result.features["stored_sentence"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("igel katze mit maus doch", "hedgehog cat with mouse"),
        ("hund igel mit maus doch", "dog hedgehog with mouse"),
        ("da eine igel", "there a hedgehog"),
    ],
)
def test_one_word_may_differ_at_any_place(store, text, expected):
    assert translated(store, text) == (expected, len(text.split()) - 1)


def test_the_article_of_a_new_word_may_change_with_it(store):
    assert translated(store, "da eine apfel", weights={"string_model": 3}) == ("there an apple", 2)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("igel katze mit igel doch", id="two words"),
        pytest.param("rot katze mit maus doch", id="another part of speech"),
        pytest.param("hund katze ohne maus doch", id="a function word"),
        pytest.param("hunde katze mit maus doch", id="another form"),
        pytest.param("hund katze mit maus igel", id="a word with no link"),
    ],
)
def test_a_sentence_that_differs_in_more_is_translated_anew(store, text):
    assert translated(store, text)[1] == 0


def test_the_newest_corpus_decides_and_there_the_commonest(store, tmp_path):
    assert translated(store, "guten morgen") == ("good morning", 2)
    path = tmp_path / "more.duckdb"
    shutil.copy(store.path, path)
    more = [pair("guten morgen", f"{word} morning") for word in ("fine", "fine", "good")]
    with store_of(path, more, name="more") as changed:
        changed.train()
        assert translated(changed, "guten morgen") == ("fine morning", 2)
