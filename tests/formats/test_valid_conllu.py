"""Whatever is written as CoNLL-U passes the UD validator, and loses nothing."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.api.demo import SAMPLE
from rulestore.formats import read_treebank
from rulestore.structures import Edge, Node, Structure
from tests.formats.cases import GERMAN, parsed, word, written
from tests.formats.test_properties import any_words, nfc, structures
from tests.formats.validator import assert_valid

RELATIONS = ["nsubj", "nmod:poss", "obl:in_front_of:loc", "obl:में", "dobj", "REST", "ref", "_"]
FORMS = ["a", "New York", " ", "a  b", "\n", "10\xa0000", "_", "#", "SpaceAfter=No", "猫", "\u2028"]
FORMS += ["a\xa0\xa0b", "\\u00A0 "]
words = any_words.filter(lambda text: "\ufffd" not in text and nfc(f"={text}s") == f"={text}s")


def test_the_validator_finds_faults():
    with pytest.raises(AssertionError, match="invalid-deprel"):
        assert_valid(GERMAN.replace("nsubj", "REST"))


@pytest.mark.parametrize("path", sorted(SAMPLE.glob("*.conllu")), ids=lambda path: path.name)
def test_the_sample_is_valid(path):
    assert_valid(path.read_text("utf-8"))


@pytest.mark.parametrize("name", ["de.pl", "en.pl", "de.dsynts", "en.dsynts"])
def test_other_formats_are_written_validly_and_read_back(name):
    originals = list(read_treebank(SAMPLE / name))
    assert_valid(text := written(originals, "conllu"))
    assert [replace(each, id=None) for each in parsed(text)] == [
        replace(each, id=None) for each in originals
    ]


@st.composite
def sentences(draw):
    structure = draw(structures(words.filter(bool), st.sampled_from(RELATIONS) | words))
    nodes = [
        node._replace(
            form=draw(st.sampled_from(FORMS)),
            space_after=draw(st.booleans()),
            pos=draw(st.sampled_from([None, "NOUN", "verb", "SPACE"])),
        )
        for node in structure.nodes
    ]
    if len(nodes) > 1 and draw(st.booleans()):
        token = draw(st.sampled_from(["im", "a b"]))
        nodes[0] = nodes[0]._replace(token=token, token_size=2, space_after=True)
    name = draw(st.sampled_from(["1", "a b", "a_b", "a/b"]))
    return replace(structure, nodes=tuple(nodes), id=name)


@settings(max_examples=30)
@given(st.lists(sentences(), min_size=1, max_size=3))
def test_any_structures(originals):
    assert_valid(text := written(iter(originals), "conllu"))
    assert parsed(text) == originals


def test_deps_stand_in_all_sentences_or_in_none():
    plain, other = parsed(GERMAN)
    for edges in [(Edge(0, 4, "nmod"),), (Edge(1, 0, "obj"), Edge(0, 0, "ref"))]:
        shared = replace(plain, edges=tuple(sorted(edges)))
        assert_valid(text := written([other, shared], "conllu"))
        assert parsed(text) == [other, shared]


def test_features_and_their_values_are_sorted():
    features = (("Case", "Nom,Acc"), ("Case2", "Gen"), ("NumType", "Card"), ("Number", "Sing"))
    structure = Structure((Node("a", pos="X", features=features, form="a"),))
    assert_valid(text := written([structure], "conllu"))
    assert "\tCase2=Gen|Case=Acc,Nom|Number=Sing|NumType=Card\t" in text
    assert parsed(text)[0].nodes == structure.nodes


def test_a_fragment_parse_has_no_rest_in_its_columns():
    fragments = parsed(word(1, "a", 0) + word(2, "b", 0))
    assert_valid(text := written(fragments, "conllu"))
    assert parsed(text)[0].nodes == fragments[0].nodes


@pytest.mark.parametrize("form", [None, "_"])
def test_a_placeholder_is_valid(form):
    assert_valid(text := written([Structure((Node("_", form=form),))], "conllu"))
    [again] = parsed(text)
    assert ([node.lemma for node in again.nodes], again.text) == (["_"], None)


@pytest.mark.parametrize("side", ["xle/mrs-nb/28.pl", "tanaka-en-ja/dev.en.conllu*"])
def test_real_parses_with_other_labels(corpora, side):
    [path] = (corpora / "data").glob(side)
    originals = list(read_treebank(path))
    assert_valid(text := written(originals, "conllu"))
    assert [each[:5] for one in parsed(text) for each in one.nodes] == [
        each[:5] for one in originals for each in one.nodes
    ]
