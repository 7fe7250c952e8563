import gzip
import math

import pytest

from rulestore import InputError, LimitError
from rulestore.models import END, START, key_of
from rulestore.models.language_models import read_string_model
from tests.formats.cases import CASES

MODEL = """written by some tool

\\data\\
ngram 1=6
ngram 2=2
ngram 3=2

\\1-grams:
-99\t<s>\t-0.5
-1.0\t</s>
-3.0\t<unk>
-0.7\tthe\t-0.3
-1.7\tThe\t-0.9
-1.2\tdog\t-0.2

\\2-grams:
-0.4\t<s> The\t-0.1
-0.6\tthe dog\t-0.25

\\3-grams:
-0.05\t<s> The dog
-0.15\tdog dog the

\\end\\
"""
THE, DOG = key_of("the"), key_of("dog")


@pytest.mark.parametrize(
    ("word", "context", "log10"),
    [
        (DOG, [THE, START], -0.05),
        (DOG, [THE, DOG], -0.6),
        (THE, [START], -0.4),
        (THE, [], -0.7),
        (END, [DOG, THE], -0.25 - 0.2 - 1.0),
        (key_of("cat"), [THE, START], -0.1 - 0.3 - 3.0),
        (THE, [DOG, DOG], -0.15),
    ],
)
def test_scores_back_off_as_the_format_says(tmp_path, word, context, log10):
    (path := tmp_path / "model.arpa.gz").write_bytes(gzip.compress(MODEL.encode()))
    assert read_string_model(path).score(word, context) == pytest.approx(
        log10 * math.log(10), abs=1e-5
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "", "no ARPA language model"),
        ("ngram 2=2", "ngram 2=two", "line 5: expected `ngram 2=COUNT`"),
        ("ngram 2=2", "ngram 2=3", "line 20: the header promises 3 2-grams, not 2"),
        ("-1.2\tdog", "much\tdog", "line 14: expected a log probability"),
        ("-1.2\tdog", "nan\tdog", "line 14: expected a log probability"),
        ("-0.6\tthe dog\t-0.25", "-0.6\tthe", "line 18: expected a log probability"),
        ("-1.2\tdog", "1.2\tdog", "line 14: the log probability 1.2 is above 0"),
        ("written by some tool", "iARPA", "line 1: this is IRSTLM's own format"),
        ("\\end\\", "", "ends before"),
    ],
)
def test_a_bad_file_is_named_with_its_line(tmp_path, old, new, message):
    (path := tmp_path / "bad.arpa").write_text(MODEL.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_string_model(path)


def test_a_model_too_large_is_refused_before_it_is_read(tmp_path):
    (path := tmp_path / "large.arpa").write_text(MODEL.replace("3=2", "3=900000000"))
    with pytest.raises(LimitError, match="Prune it"):
        read_string_model(path)


def log10_score(path, word, *context):
    keys = [{"<s>": START, "</s>": END}.get(each) or key_of(each) for each in (word, *context)]
    return pytest.approx(read_string_model(path).score(keys[0], keys[1:]) / math.log(10), abs=1e-5)


def test_a_no_break_space_is_a_word():
    assert log10_score(CASES / "arpa-spaces-and-unk/nbsp.arpa", "\xa0", "the") == -0.2


@pytest.mark.parametrize(
    ("words", "log10"),
    [
        (["zebra", "the"], -0.1),
        (["</s>", "zebra"], -0.1),
        (["the", "zebra"], -0.5 - 0.7),
        (["zebra", "<s>"], -0.3 - 2),
    ],
)
def test_an_unknown_word_is_unk_in_longer_ngrams_too(words, log10):
    assert log10_score(CASES / "arpa-spaces-and-unk/unk.arpa", *words) == log10


def test_a_rounding_error_above_0_is_0():
    model = read_string_model(CASES / "arpa-positive-probability/lm.arpa")
    assert model.score(key_of("sleep"), [key_of("cats")]) == 0


def test_impossible_words_padded_counts_and_a_code_page(tmp_path):
    text = MODEL.replace("-1.2\tdog\t-0.2", "-inf\tbär\t-inf").replace("1=6", " 1=     6")
    (path := tmp_path / "model.arpa").write_text(text, encoding="cp1252")
    assert read_string_model(path, "cp1252").score(key_of("bär"), []) == pytest.approx(
        -99 * math.log(10)
    )


def test_without_unk_an_unknown_word_is_a_tenth_as_likely_as_the_rarest(tmp_path):
    (path := tmp_path / "model.arpa").write_text(MODEL.replace("<unk>", "rare"))
    assert log10_score(path, "zebra") == -4
