"""CoNLL-U as parsers and projects write it, and what is no parse at all."""

from itertools import chain, combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.formats import conllu, read_treebank
from rulestore.formats.conllu.columns import COLUMNS
from rulestore.runtime.errors import InputError
from rulestore.structures import Node, Structure
from tests.formats.cases import CASES, GERMAN, outline, parsed, sentence, word, written


def case(name):
    return list(read_treebank(CASES / name))


def with_columns(text, names):
    lines = [f"# global.columns = {' '.join(names).upper()}"]
    for line in text.splitlines():
        fields = dict(zip(COLUMNS, line.split("\t"), strict=False))
        lines.append("\t".join(fields.get(name, "*") for name in names) if "\t" in line else line)
    return "\n".join(lines) + "\n"


def in_blocks(text):
    """As if each line came in a block of its own."""
    batches = conllu.read(text.encode().splitlines(keepends=True), "file")
    return [structure for batch in batches for structure in batch]


@pytest.mark.parametrize(
    "name", ["global-columns-ignored", "extra-columns-refused", "spaces-for-tabs-in-relation"]
)
def test_columns(name):
    [structure] = case(f"{name}/de.conllu")
    assert outline(structure)[:2] == [("schlafen", "nsubj", "Katze"), (None, "root", "schlafen")]


@settings(max_examples=25)
@given(st.permutations([*COLUMNS, "parseme:mwe"]), st.sets(st.sampled_from(["xpos", "deps"])))
def test_any_declared_columns_hold_until_others_are_declared(names, left_out):
    plus = with_columns(GERMAN, [name for name in names if name not in left_out])
    text = GERMAN + plus + with_columns(GERMAN, COLUMNS[::-1]) + with_columns(GERMAN, COLUMNS)
    assert parsed(text) == in_blocks(text) == parsed(GERMAN) * 4


def test_a_plain_file_may_follow_one_with_other_columns(tmp_path):
    assert parsed(with_columns(GERMAN, [*COLUMNS, "ne"]) + GERMAN) == parsed(GERMAN) * 2
    swapped = with_columns(GERMAN, ["id", "lemma", "form", *COLUMNS[3:]])
    for name, text in enumerate([swapped, GERMAN, swapped]):
        (tmp_path / f"{name}.conllu").write_text(text, encoding="utf-8")
    assert list(read_treebank(tmp_path)) == parsed(GERMAN) * 3


@settings(max_examples=25)
@given(st.lists(st.sampled_from(["\t", " ", "  ", " \t"]), min_size=9, max_size=9))
def test_spaces_among_the_tabs(gaps):
    line = word(2, "b", 1, "obj", feats="Case=Acc", misc="SpaceAfter=No")
    untidy = "".join(map("".join, zip(line.split("\t"), [*gaps, ""], strict=True)))
    assert parsed(word(1, "a", 0) + untidy) == parsed(word(1, "a", 0) + line)


def test_spaces_for_two_tabs_do_not_pass_for_conll_x():
    lines = [word("1-2", "ab", "_", "_", misc="SpaceAfter=No"), word(1, "a", 0), word(2, "b", 1)]
    for gaps in combinations(range(9), 2):
        marks = [*(" " if gap in gaps else "\t" for gap in range(9)), ""]
        untidy = (zip(line.split("\t"), marks, strict=True) for line in lines)
        assert parsed("".join(chain(*chain(*untidy)))) == parsed("".join(lines)), gaps


def test_spaces_for_tabs_beside_a_word_with_a_space():
    line = word(1, "New York", 0)
    assert parsed(line.replace("\t_\t_\n", " _ _\n")) == parsed(line)
    assert parsed(line.replace("\t_\t_\n", "\n")) == parsed(line)


@pytest.mark.parametrize("token", ["\t", "\t\t", "\n", "\n\n", " \n ", "\n\t", "a\tb", "a\nb"])
@pytest.mark.parametrize("lemma", [None, "_"])
def test_a_tab_or_a_line_break_inside_a_token(token, lemma):
    def text(token):
        odd = word(2, lemma or token, 1, form=token)
        return f"# text = x {token} z\n{word(1, 'x', 0)}{odd}{word(3, 'z', 1)}\n{sentence('b')}"

    clean = [each.nodes for each in parsed(text(" ".join(token.split()) or " "))]
    assert [each.nodes for each in parsed(text(token))] == clean
    assert [each.nodes for each in in_blocks(text(token))] == clean
    with pytest.raises(InputError) as caught:
        parsed(text(token) + word(1, "a", 7))
    assert caught.value.line == text(token).count("\n") + 1


def spaced(structure):
    return "".join(node.form + " " * node.space_after for node in structure.nodes).strip()


def test_the_spacing_of_the_cases():
    assert spaced(case("stanza-offsets-spacing/zh.conllu")[0]) == "猫在睡觉。"
    assert spaced(case("space-lost-beside-multiword-token/tr.conllu")[0]) == "Kediler uykuda dır."


@pytest.mark.parametrize(
    ("comment", "notes"),
    [
        ("# text = (im  Haus)\n", ["_"] * 4),
        ("# text = (im\xa0Haus)\n", ["SpaceAfter=No", "_", "_", "_"]),
        ("", [f"start_char={a}|end_char={b}" for a, b in [(7, 8), (8, 10), (11, 15), (15, 16)]]),
        ("", [f"TokenRange={span}" for span in ["0:1", "1:3", "4:8", "8:9"]]),
        ("", ["SpacesAfter=", r"SpacesAfter=\s\n", "X=1|SpaceAfter=No", "CorrectSpaceAfter=No"]),
    ],
)
def test_spacing_beside_a_multiword_token(comment, notes):
    text = comment + word(1, "(", 4, misc=notes[0]) + word("2-3", "im", "_", misc=notes[1])
    text += word(2, "in", 4) + word(3, "dem", 4) + word(4, "Haus", 0, misc=notes[2])
    structures = parsed((text + word(5, ")", 4, misc=notes[3]) + "\n") * 2)
    assert [spaced(each) for each in structures] == ["(in dem Haus)"] * 2
    assert structures[0].nodes[-1].space_after


@pytest.mark.parametrize(
    ("text", "expected"),
    [("“Go”, he said.", "`` Go '' , he said."), ("Etwas ganz anderes", "`` Go '' , he said .")],
)
def test_a_text_says_nothing_of_the_words_that_it_lacks(text, expected):
    forms = ["``", "Go", "''", ",", "he", "said", "."]
    lines = (word(place + 1, form, min(place, 1)) for place, form in enumerate(forms))
    assert spaced(parsed(f"# text = {text}\n{''.join(lines)}")[0]) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((CASES / "unparsed-stanza-output/de.conllu").read_text(), "no word has a relation"),
        (word(1, "a", "_", "_") + word(2, "b", "_", "_"), "not parsed"),
        (word(1, "a", 0, "_"), "not parsed"),
        (with_columns(sentence("a"), ["id", "form", "upos"]), "not parsed"),
        (with_columns(sentence("a"), ["form", "head", "deprel"]), "names no ID column"),
        (with_columns("1 a 0", ["id", "form", "head", "deprel"]), "columns` names, found no tab"),
        (sentence("a", lemma="_"), "no words: every FORM and LEMMA is _"),
        ("1\tHunde\tHund\tHund\tNN\tNN\t_\t_\t0\t0\tROOT\tROOT\n", "found 12"),
        (word(1, "a", 0, misc="_\t*"), "global.columns"),
    ],
)
def test_what_is_not_parsed_or_has_no_words(text, cause):
    with pytest.raises(InputError, match=cause):
        parsed(text)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        *(
            ((CASES / name).read_text("utf-8"), kind)
            for name, kind in {
                "plain-chinese-read-as-dsynts/zh.txt": "plain text",
                "plain-chinese-read-as-dsynts/ja.txt": "plain text",
                "other-formats-blamed-on-dsynts/de.txt": "plain text",
                "other-formats-blamed-on-dsynts/de.json": "JSON",
                "other-formats-blamed-on-dsynts/de.vert": "XML, or a vertical file",
            }.items()
        ),
        ("แมวกำลังนอน\nหมาเห่า\n", "plain text"),
        ("Katzen\nschlafen\n\nHunde\nbellen\n", "plain text"),
        ("猫在睡觉。\n狗(a b)\n鸟在飞。\n", "plain text"),
        ('"Katzen schlafen", sagt er [1].\n', "plain text"),
        ("# text = Katzen schlafen oft.\nKatzen schlafen oft.\n", "plain text"),
        ('{"text": "Katzen"}\n{"text": "Hunde"}\n', "JSON"),
        ('<?xml version="1.0"?>\n<s id="1"/>\n', "XML"),
        ("(S (NP (NNS Cats)) (VP (VBP sleep)))\n", "constituency"),
        ("(ROOT\n  (S\n    (NP (NNS Cats))))\n", "constituency"),
        ("( (S (NP Cats)))\n", "constituency"),
        ("Katzen\tNN\tKatze\nschlafen\tVV\tschlafen\n", "a table"),
    ],
)
def test_what_is_no_parse(text, kind):
    with pytest.raises(InputError, match=f"not CoNLL-U, XLE.* like {kind}.*`rulestore parse`"):
        parsed(text)


@pytest.mark.parametrize(
    "text",
    [
        "睡觉(I 猫)\n",
        "ja\n" * 30 + "see (I John\n  II Mary)\n",
        "{ci-to} [class=verb]\n",
        '{"} [class=punct]\n',
        "# sent_id = 1\nja\n",
        "(S1) Ja.\n(D1) ja\n",
        "(D1) ja\n",
        written([Structure((Node("."),))], "dsynts"),
    ],
)
def test_dsynts_is_still_known(text):
    assert parsed(text) == parsed(text, "dsynts") != []


def test_broken_dsynts_gets_its_own_error():
    with pytest.raises(InputError, match="expected a relation"):
        parsed("see [class=verb] (\n  I John\n")
