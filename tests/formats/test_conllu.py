from importlib.resources import files

import conllu
import pytest

from rulestore.formats import read_treebank
from rulestore.runtime.errors import InputError
from rulestore.structures import Edge, Node, Structure
from tests.formats.cases import GERMAN, outline, parsed, sentence, word, written


def test_words_are_nodes_and_multiword_tokens_are_kept_aside():
    first, second = parsed(GERMAN)
    assert (first.id, first.text, first.fragment) == ("a", "Bären schlafen im Café.", False)
    assert first.nodes[0] == Node("Bär", 1, "nsubj", "NOUN", (("Number", "Plur"),), "Bären")
    assert first.nodes[2] == Node("in", 4, "case", "ADP", (), "in", True, "im", 2)
    assert [node.space_after for node in first.nodes] == [True] * 4 + [False, True]
    assert second.nodes[1].lemma == "New York"


def test_a_clean_file_is_written_back_to_the_byte():
    assert written(parsed(GERMAN), "conllu") == GERMAN


def test_no_space_after_a_multiword_token():
    text = "1-2\tdu" + "\t_" * 7 + "\tSpaceAfter=No\n" + word(1, "de", 0) + word(2, "le", 1)
    [structure] = parsed(text + word(3, "!", 1))
    assert [node.space_after for node in structure.nodes] == [True, False, True]
    assert "# text = du!\n" in written([structure], "conllu")


def test_deps_from_another_word_than_head_are_extra_edges():
    [structure] = parsed(
        word(1, "dog", 2, "nsubj", deps="2:nsubj:pass|3:nsubj:xsubj|3.1:nsubj")
        + word(2, "try", 0, deps="0:root")
        + word(3, "swim", 2, deps="0:root|2:xcomp")
        + word("3.1", "run", "_", "_", deps="2:conj")
    )
    assert len(structure.nodes) == 3
    assert structure.edges == (Edge(2, 0, "nsubj:xsubj"),)


@pytest.mark.parametrize(
    ("feats", "features"),
    [
        ("Number[psor]=Plur|Case=Nom", {"Case": "Nom", "Number[psor]": "Plur"}),
        ("PronType=Dem,Rel", {"PronType": "Dem,Rel"}),
        ("sg|nom", {"nom": "Yes", "sg": "Yes"}),
        ("Case=Acc|Case=Nom", {"Case": "Acc,Nom"}),
        ("", {}),
    ],
)
def test_features(feats, features):
    assert parsed(word(1, "a", 0, feats=feats))[0].nodes[0].features == tuple(features.items())


@pytest.mark.parametrize("odd", ["#", '"', "'", '"a', "10 000", "NA", "null", "\\", " "])
def test_odd_words(odd):
    [structure] = parsed(word(1, odd, 0) + word(2, odd, 1))
    assert [(node.lemma, node.form) for node in structure.nodes] == [(odd, odd)] * 2


def test_a_missing_lemma_is_the_form():
    text = word(1, "_", 0, form="Hunde") + word(2, "", 1, form="bellen")
    assert [node.lemma for node in parsed(text)[0].nodes] == ["Hunde", "bellen"]


CLEAN = word(1, "a", 2, "SB") + word(2, "b", 0, "root")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("root", "ROOT"),
        CLEAN.replace("0\troot", "2\tROOT"),
        word(1, "a", 2, "SB", deps="2", misc="SB") + word(2, "b", 0, deps="0", misc="ROOT"),
        CLEAN.replace("\t_\t_\n", "\n"),
        CLEAN.replace("\t", " "),
        CLEAN.replace("\t", " \t "),
        "# a licence\n\n# newdoc\n\n" + CLEAN + "\n# the end\n",
        "# a\ttabbed\tcomment\n" + CLEAN,
    ],
    ids=["ROOT", "own head", "CoNLL-X", "8 columns", "spaces", "padded", "stray comments", "tabs"],
)
def test_what_parsers_emit(text):
    assert parsed(text) == parsed(CLEAN)
    assert outline(parsed(text)[0]) == [("b", "SB", "a"), (None, "root", "b")]


@pytest.mark.parametrize("comment", ["#sent_id=a=1", "# sent_id = a=1\n", "# x\n# sent_id =  a=1 "])
def test_ways_to_give_an_id(comment):
    assert [each.id for each in parsed(f"{comment}\n{CLEAN}")] == ["a=1"]


def test_several_roots_are_a_fragment_parse():
    [structure] = parsed(word(1, "a", 2) + word(2, "b", 0) + word(3, "c", 0) + word(4, "d", 3))
    assert structure.fragment
    assert outline(structure)[1:] == [(None, "root", "b"), ("b", "REST", "c"), ("c", "dep", "d")]
    assert parsed(written([structure], "conllu"))[0].fragment


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (word(1, "a", 0) + "2\tb\tb\n", 2, "expected 10 columns separated by tabs, found 3"),
        (word(1, "a", 0, misc="x\ty"), 1, "found 11"),
        (word(1, "a", 0) + word(3, "b", 1), 2, "expected the ID 2, found 3"),
        (word(1, "a", 0) + word(1, "b", 0), 2, "blank line missing"),
        (word(1, "a", 0) + word("x", "b", 1), 2, "the ID 'x'"),
        (word(1, "a", 0) + word(2, "b", 3), 2, "HEAD 3 is out of range"),
        (word(1, "a", "_"), 1, "is the sentence parsed"),
        (word(1, "a", -1), 1, "HEAD is '-1'"),
        (word(1, "a", 0) + word(2, "b", 3) + word(3, "c", 4) + word(4, "d", 3), 3, "cycle"),
        (word(1, "a", 1), 1, "cycle through word 1"),
        (word(1, "a", 0, deps="7:obj"), 1, "DEPS"),
        (word("1-3", "ab", "_") + word(1, "a", 0), 1, "range 1-3"),
        (word("1.1", "a", "_"), 1, "no word with an integer ID"),
        (word(1, "", 0), 1, "both empty"),
        ("# sent_id = lost\n\n" + sentence("next"), 1, "no words: a failed parse"),
        (sentence("big", 2001), 1, "more than 2,000 nodes"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_errors_name_their_line(text, line, message):
    with pytest.raises(InputError, match=message) as caught:
        parsed(sentence("fine") + text)
    assert caught.value.line == line + 4


def test_any_structure_is_written_as_ten_filled_columns():
    nodes = (Node("a\tb", relation="x", features=(("A b", "c|d"),)), Node("c", 0, "two words"))
    text = written([Structure(nodes, (Edge(1, 0, "SUBJ"),), text="one\ntwo")], "conllu")
    assert text.splitlines() == [
        "# sent_id = 1",
        "# text = _ _",
        "# exact_text = one two",
        "1\t_\ta b\tX\t_\t_\t0\troot\t0:root|2:dep:subj\t"
        r"ExactLemma=a\tb|ExactPos=|ExactFeats=A\\sb=c\\pd|ExactEdge=2:SUBJ",
        "2\t_\tc\tX\t_\t_\t1\tdep:twowords\t1:dep:twowords\tExactPos=|ExactRel=two\\swords",
        "",
    ]


def agrees_with_the_conllu_package(text):
    structures = parsed(text)
    for theirs in (conllu.parse(text), conllu.parse(written(structures, "conllu"))):
        assert len(theirs) == len(structures) > 0
        for ours, tokens in zip(structures, theirs, strict=True):
            assert (ours.id, ours.text) == (tokens.metadata["sent_id"], tokens.metadata["text"])
            assert [(n.form, n.head + 1, n.relation, dict(n.features)) for n in ours.nodes] == [
                (token["form"], token["head"], token["deprel"], token["feats"] or {})
                for token in tokens
                if isinstance(token["id"], int)
            ]


@pytest.mark.parametrize("name", ["de.conllu", "en.conllu"])
def test_the_sample_agrees_with_the_conllu_package(name):
    agrees_with_the_conllu_package(files("rulestore").joinpath("sample", name).read_text("utf-8"))


def test_a_real_treebank_round_trips(corpora):
    [path] = (corpora / "data/pud-de-en").glob("all.en.conllu*")
    structures = list(read_treebank(path))
    assert len(structures) == 1000
    assert any(each.edges for each in structures)
    assert parsed(written(structures, "conllu")) == structures
