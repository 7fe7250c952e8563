"""What a translation never drops, doubles or makes up."""

import pytest

from rulestore import UsageError
from rulestore.api.demo import SAMPLE
from rulestore.metrics.doubled import DoubledWords
from rulestore.structures import Node, Structure
from tests.commands import run_json
from tests.helpers import store_of

ARTICLE, NEGATIVE = (("PronType", "Art"),), (("Polarity", "Neg"),)
TAGS = {
    "the": ("DET", ARTICLE),
    "der": ("DET", ARTICLE),
    "not": ("PART", NEGATIVE),
    ",": ("PUNCT", ()),
}
TAGS |= {"all": ("DET", ARTICLE)}
TAGS |= {"Bob": ("PROPN", ()), "seven": ("NUM", ()), "well": ("PART", ())}


def phrase(text):
    """The last word heads the others."""
    words = text.split()
    heads = [len(words) - 1] * (len(words) - 1) + [-1]
    return Structure(
        tuple(
            Node(word, head, "root" if head < 0 else "dep", *TAGS.get(word, ("NOUN", ())), word)
            for word, head in zip(words, heads, strict=True)
        )
    )


def pair(source, target, *links):
    """The two heads are linked."""
    source, target = phrase(source), phrase(target)
    return source, target, [*links, (len(source.nodes) - 1, len(target.nodes) - 1)]


def translated(tmp_path, pairs, *inputs, **options):
    with store_of(tmp_path / "store.duckdb", pairs) as store:
        store.train()
        return [each.text for each in store.translate(map(phrase, inputs), **options)]


def test_only_a_small_word_or_a_rule_that_recurs_drops_a_word(tmp_path):
    once, often = ["well", "stone"], ["Bob", "seven", "stick"]
    pairs = [pair(f"{word} a{n}", f"b{n}") for n in range(4) for word in often]
    pairs += [pair(f"{word} a0", "b0") for word in once] + [pair("hut", "casa")] * 2
    pairs += [pair("not a1", "b1")] * 2 + [pair("not a2", "no b2", (0, 0))] * 3
    inputs = [f"{word} hut" for word in [*once, *often, "not"]]
    found = translated(tmp_path, pairs, *inputs, weights={"dropped_word_penalty": 50})
    assert found == ["casa", "stone casa", "Bob casa", "seven casa", "casa", "no casa"]


def test_a_word_for_two_is_used_only_where_both_are_there(tmp_path):
    pairs = [
        pair("hostage crisis", "geiseldrama"),
        pair("deep lake", "tief see", (0, 0)),
        pair("older", "alt"),
    ]
    found = translated(tmp_path, pairs, "deep crisis", "deep hostage crisis")
    assert found == ["tief crisis", "tief geiseldrama"]


def test_a_number_keeps_its_digits(tmp_path):
    assert translated(tmp_path, [pair("2015 a", "2016 b", (0, 0)), pair("c", "d")], "2015 c") == [
        "2015 d"
    ]


def test_a_word_that_only_ends_like_a_known_one_is_passed_through(tmp_path):
    found = translated(tmp_path, [pair("stone", "stein")] * 3, "limestone", "stones", n_best=5)
    assert (found[0], sorted(found[1:])) == ("limestone", ["stein", "stones"])


def test_no_article_and_no_comma_is_doubled(tmp_path):
    pairs = [pair("hund", "the dog")] * 4 + [pair("der , katze", "the , cat", (0, 0), (1, 1))]
    weights = {"doubled_word_penalty": 0, "word_penalty": 30}
    assert translated(tmp_path, pairs, "der hund", ", , katze", weights=weights)[0] == "the dog"
    outputs = ["the big the dog", "the the dog", "a , , b", "all the dog"]
    assert DoubledWords().statistics(map(phrase, outputs), None) == [1, 1, 1, 0]


def test_an_article_that_the_corpus_puts_before_another_stays(tmp_path):
    pairs = [pair(f"alle der a{n}", f"all the b{n}", (0, 0), (1, 1)) for n in range(9)]
    pairs += [pair(f"c{n} d{n}", f"e{n} f{n}", (0, 0)) for n in range(30)]
    assert translated(tmp_path, pairs, "alle der d1", without=["stored-rules"]) == ["all the f1"]


def test_evaluate_counts_them_and_compares_two_settings(sample):
    files = SAMPLE / "dev.de.conllu", SAMPLE / "dev.en.conllu"
    worse = ["without=stored-rules", "without=insertions", "without=reordering"]
    scores = run_json("evaluate", sample.path, *files, *(f"--against={each}" for each in worse))
    assert scores["doubled_words"] == 0
    assert {"dropped_words", "passed_words", "chrf_p_value"} <= scores.keys()
    alone = sample.evaluate(*files, without=[each[8:] for each in worse])
    assert scores["bleu"] > scores["against_bleu"] == pytest.approx(alone.bleu)
    assert scores["bleu_p_value"] < 0.1
    assert sample.evaluate(*files, against=f"store={sample.path}").bleu_p_value == 1
    with pytest.raises(UsageError, match="without=PART"):
        sample.evaluate(*files, against="luck")
