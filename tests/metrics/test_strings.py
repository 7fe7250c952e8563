import logging
import math

import numpy as np
import pytest
import sacrebleu
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.metrics.bleu import Bleu
from rulestore.metrics.chrf import Chrf
from rulestore.metrics.nist import Nist
from rulestore.metrics.significance import paired_bootstrap
from rulestore.metrics.tokenizers import choose_tokenizer

texts = st.lists(st.sampled_from(["a", "A", "b,", "b"]), min_size=4, max_size=9).map(" ".join)


@settings(max_examples=40)
@given(st.lists(st.tuples(texts, texts), min_size=2, max_size=5), st.sampled_from(["13a", "char"]))
def test_the_statistics_for_tuning_sum_to_sacrebleus_score(pairs, tokenizer):
    metric, (outputs, references) = Bleu(tokenizer), zip(*pairs, strict=True)
    score = sacrebleu.corpus_bleu(outputs, [references], lowercase=True, tokenize=tokenizer).score
    assert metric.corpus_score(outputs, references).value == score
    totals = np.sum([metric.statistics([one], other)[0] for one, other in pairs], 0)
    assert metric.score_totals(totals) == pytest.approx(score) or not totals[0]


@pytest.mark.parametrize(
    ("text", "words", "tokenizer"),
    [
        ("The word 猫 means cat.", 5, "13a"),
        ("고양이가 집에서 잔다.", 6, "13a"),
        ("القطة نائمة في البيت", 4, "13a"),
        ("Obama 在 Washington 发表了讲话。", 6, "zh"),
        ("貓 在 睡覺 。", 3, "zh"),
        ("東京大学の研究者", 4, "char"),
        ("แมวนอนอยู่ ที่บ้าน", 5, "char"),
        ("ဒီကြောင်အိပ်နေတယ်", 4, "char"),
        ("thecatsleepsonthematallday", 8, "char"),
        ("Don't!", 2, "13a"),
        ("", 0, "13a"),
    ],
)
def test_the_tokenizer_suits_the_references(text, words, tokenizer):
    assert choose_tokenizer([text], words) == tokenizer


def test_case_is_ignored_and_the_signature_says_so():
    for metric in (Bleu, Chrf):
        score, signature, _ = metric().corpus_score(
            ["THE dog sleeps here."], ["The dog sleeps here."]
        )
        assert score == pytest.approx(100)
        assert "case:lc" in signature


def test_the_bootstrap_leaves_sacrebleus_logger_as_it_was(caplog):
    caplog.set_level(logging.INFO, "sacrebleu")
    same = ["the dog sleeps here"] * 3
    assert paired_bootstrap(same, same, same, "13a")["bleu_p_value"] == 1
    assert logging.getLogger("sacrebleu").level == logging.INFO and not caplog.text


def nist(outputs, references):
    return Nist().corpus_score(outputs, references).value


def test_nist_weighs_each_match_by_its_information():
    # Of 6 reference words, "a" is 3 and "b" is 2. "a b" is 2 of the 3 that start with "a".
    unigrams = (2 * math.log2(6 / 3) + math.log2(6 / 2)) / 6
    bigrams = math.log2(3 / 2) / 4
    assert nist(["a b x", "a y z"], ["a b c", "a b a"]) == pytest.approx(unigrams + bigrams)


def test_nist_halves_output_of_two_thirds_the_length():
    assert nist(["a b"], ["a b c"]) == pytest.approx(math.log2(3) / 2)
    assert nist([""], ["a"]) == 0


def test_nist_does_not_punish_long_output_twice():
    assert nist(["a b x y"], ["a b"]) == pytest.approx(2 * math.log2(2) / 4)
