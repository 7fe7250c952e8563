import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulestore.models.lemma_marks import LemmaMarks


def marks(words):
    rows = [entry.replace("~", " ").split(":") for entry in words.split()]
    return LemmaMarks.learn(pl.DataFrame(rows, ["lemma", "form"], orient="row"))


@pytest.mark.parametrize(
    ("words", "lemma", "text"),
    [
        ("maa#seutu:maaseudulla tie#työ:tietyöt", "alppi#maja", "alppimaja"),
        ("학교+에:학교에 집+에서+는:집에서는", "바다+로", "바다로"),
        ("Recht|Rechte:Rechte Tag|Tage:Tag", "Weg|Wege", "Weg"),
        ("sjuk|hus:sjukhuset barn|bok:barnbok", "fot|boll", "fotboll"),
        ("maa_ilm:maailma raud_tee:raudteel", "öö_bik", "ööbik"),
        ("New_York:New~York ad_hoc:ad~hoc", "San_Juan", "San Juan"),
        ("bank_1:banks run_2:run", "lead_12", "lead"),
        ("stát-1:státu jak-3:jak e-mail:e-mail", "on-line-2", "on-line"),
        ("私-代名詞:私 パン-pao:パン", "バス-bus", "バス"),
        ("كِتَاب:كتاب وَلَد:ولد بِنت:بنت", "قَلَم", "قلم"),
        # What the text has too is no mark.
        ("e-mail:e-mails co-op:co-op to-day:today", "x-ray", "x-ray"),
        ("maa#seutu:maaseutu", "C#", "C#"),
        ("maa#seutu:maaseutu", "#", "#"),
        ("bank1:bank", "2001", "2001"),
        ("करना:करते लड़का:लड़का गया:गया", "जाना", "जाना"),
        ("'s:’s", "'ll", "'ll"),
    ],
)
def test_marks_are_learned_from_the_words_seen(words, lemma, text):
    assert marks(words).unmarked(lemma) == text


@given(st.text("ab#-_1 ", min_size=1).filter(lambda text: text == text.strip()))
def test_no_lemma_is_left_empty(lemma):
    assert marks("a-b:a #a:a b_1:b a#b:ab").unmarked(lemma)
