import pytest

from rulestore.drawing.glosses import categories
from rulestore.structures import Provenance
from tests.drawing.pairs import IDS, sentence
from tests.helpers import store_of


def test_a_match_as_a_numbered_example(scripts):
    assert scripts.show(1, request="pattern { S [lemma=Hund] }").gloss(number=12).splitlines() == [
        "(12) Der          [Hund]    lief         zum              Haus.",
        "     the.DEF.NOM  dog.M.SG  run.PST.3SG  to?.the.DEF.DAT  house.DAT",
        "     ‘The dog ran to the house.’ (scripts, s1)",
    ]


def test_cutting_keeps_whole_tokens(scripts):
    drawing = scripts.show(1, request="pattern { P [lemma=zu] }", rest="cut")
    first, _, translation = str(drawing).splitlines()
    assert first.split() == ["(1)", "…", "[zum]", "…"]
    assert translation.strip().startswith("‘… to …’")


def test_transliteration_and_the_treebanks_own_gloss(scripts):
    lines = scripts.show(IDS["arabic"]).gloss().replace("\u200e", "").splitlines()
    assert lines[0] == "(1) قرأ الطالب 12 كتابًا (في المستشفى)."
    assert [line.split()[:2] for line in lines[1:4]] == [
        ["قرأ", "الطالب"],
        ["qaraʾa", "aṭ-ṭālibu"],
        ["recite", "student"],
    ]
    assert scripts.show(IDS["east"]).gloss().splitlines()[:2] == [
        "(1) 犬   が   走る。",
        "    inu  ga   hashiru",
    ]


def test_a_word_with_no_sure_link_takes_its_usual_partner(tmp_path):
    source, target = sentence("a 0 root ; b 1 x ; c 1 x NOUN"), sentence("A 0 root ; B 1 x")
    pairs = [(source, target, links) for links in [[(0, 0), (1, 1)]] * 2 + [[(0, 1)]]]
    provenance = [Provenance(), Provenance(), Provenance({(0, 1): 0.3})]
    with store_of(tmp_path / "store", pairs, provenance=provenance) as store:
        assert store.show(3).gloss().splitlines()[1].split() == ["A", "B", "NOUN"]
        assert store.show(3, reverse=True).gloss().splitlines()[1].split() == ["a", "b"]


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        ("Mood=Sub Number=Plur Person=1 Tense=Pres VerbForm=Fin", "PRS.SBJV.1PL"),
        ("Case=Acc,Dat Gender=Fem NumType=Card", "F.ACC/DAT"),
        ("Case=Ine Number=Plur Number[psor]=Sing Person[psor]=1", "PL.INE.1SG.POSS"),
    ],
)
def test_features_in_leipzig_style(features, expected):
    assert ".".join(categories(dict(each.split("=") for each in features.split()))) == expected
