import duckdb
import polars as pl
import pytest

from rulestore.formats.brackets import NEEDS_QUOTES, Word, parse_rule, parse_tree, quote
from rulestore.runtime.errors import InputError
from rulestore.structures import Node
from tests.formats.cases import outline, paired, parsed, sentence


def test_a_rule():
    lhs, rhs = parse_rule('gefallen[Tense=$F0](iobj $X0 "a b" "$X1")->like(nsubj $X0 punct ,)')
    assert lhs[0].attributes == ((Word("Tense"), Word("$F0")),)
    assert [
        (n.head, n.relation.text, n.label.text, n.label.is_variable) for n in lhs[1:] + rhs
    ] == [
        (0, "iobj", "$X0", True),
        (0, "a b", "$X1", False),
        (-1, "", "like", False),
        (0, "nsubj", "$X0", True),
        (0, "punct", ",", False),
    ]


@pytest.mark.parametrize("text", [",", ".", "-", "<b>", "it's", "ein#beziehen", "nmod:poss", "語"])
def test_plain_words_stay_bare(text):
    assert quote(text) == text


def test_the_quoting_pattern_means_the_same_in_polars_and_duckdb():
    texts = ["", "a", "a b", "$X0", "a$", "->", "-", "[", "\\", "a\u3000b", "\u00a0", "é", "a\nb"]
    expected = [quote(text) != text for text in texts]
    assert pl.Series(texts).str.contains(NEEDS_QUOTES).to_list() == expected
    with duckdb.connect() as database:
        query = database.execute("select regexp_matches(unnest(?), ?)", [texts, NEEDS_QUOTES])
        assert [found for (found,) in query.fetchall()] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a(\nb c", "line 2: expected a relation, or the \\) that closes 'a', found the end"),
        ("a(\n\nb)", "line 3: expected a lemma after the relation 'b'"),
        ("a[b]", "expected = after the attribute 'b'"),
        ("a[b=1 b=2]", "given twice"),
        ('a(b "c)', 'a " has no partner'),
        ("a b", "expected the end of the tree, found 'b'"),
        ("", "expected a lemma"),
    ],
)
def test_errors(text, message):
    with pytest.raises(InputError, match=message):
        parse_tree(text)


FIGURE = """\
(S1) {chaek-eul} {ilk-eo-ra}.
     book-accusative + read-imp
(D1) {ilk} [class=vbma ente={ra}] (
      s1 {chaek} [class=nnin2 ppca={eul}]
    )
(S2) Read the book.
(D2) read [class=verb mood=imp] (
      ii book [class=common_noun article=def]
    )
"""


def test_one_tree_with_no_final_newline():
    assert parsed("# text = A b.\na(i b)")[0].nodes == (Node("a"), Node("b", 0, "i"))


def test_dsynts_as_the_paper_lays_it_out():
    korean, english = parsed(FIGURE)
    assert korean.nodes == (
        Node("ilk", pos="vbma", features=(("ente", "ra"),)),
        Node("chaek", 0, "s1", "nnin2", (("ppca", "eul"),)),
    )
    assert (english.text, outline(english)[1]) == ("Read the book.", ("read", "ii", "book"))


@pytest.mark.parametrize(
    "text",
    [
        "a[class=v](1 b[x=y] 2 c)\nd\n",
        "a [class=v] (\n1 b [x=y]\n\n2 c\n)\nd",
        "@KOREAN:\n  a\n  [class=v]\n  (\n    # a remark\n    1 b [\n x = y ]\n    2 c )\n\n  d ()",
        "DSYNTS:\na [class=v] (1\tb [x=y]\n  2\tc)\nEND:\nDSYNTS:\nd\nEND:",
    ],
)
def test_dsynts_layouts(text):
    assert [each.nodes for each in parsed(text)] == [
        (Node("a", pos="v"), Node("b", 0, "1", features=(("x", "y"),)), Node("c", 0, "2")),
        (Node("d"),),
    ]


@pytest.mark.parametrize(
    "broken",
    ["b (\n  i x (\n)", "b (i x))", "b (\n  i x)\n  ii y\n)", "b [x (i y)", "# edge = 0 i 5\nb"],
)
def test_a_broken_tree_spoils_no_other(tmp_path, broken):
    source = f"a (i x)\n{broken}\nc [k=v] (\n  i y\n)\n"
    pairs = paired(tmp_path, source, sentence(None) * 3, skip_invalid=True)
    assert [pair[0].nodes[0].lemma for pair in pairs] == ["a", "c"]
