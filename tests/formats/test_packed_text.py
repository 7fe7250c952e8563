import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import InputError
from rulestore.formats.packed_text import CorpusHeader, PackedRecord, PackedSide
from rulestore.formats.packed_text.reader import read_records
from rulestore.formats.packed_text.writer import (
    serialize_corpus,
    serialize_record,
    serialize_version,
)
from rulestore.formats.prolog import quote_atom, read_clauses, unquote_atom
from rulestore.structures import Edge, Node, Provenance, Structure
from tests.formats.test_properties import any_words

TREE = Structure(
    (
        Node("in", 1, "case", "ADP", form="in", token="im", token_size=2),
        Node("l'\\\r\x01", features=(("Case", "Dat"),), space_after=False, arguments="<OBJ>"),
    ),
    (Edge(0, 1, "ref"),),
    "s1",
    fragment=True,
)
RECORD = PackedRecord(
    7,
    PackedSide(TREE, [0, 1], [True, False]),
    PackedSide(TREE, [2, 1], [False, False]),
    [(1, 1)],
    [(0, 0), (1, 1)],
    Provenance({(1, 1): 0.25}, {(0, 1): False}),
)
TEXT = (
    serialize_version(1)
    + serialize_corpus(CorpusHeader("a'b", "any", ("det", "case")))
    + serialize_record(RECORD)
)


def read(text):
    return list(read_records(text.split("\n"), "f"))


def test_all_of_a_record_reads_back():
    assert read(TEXT) == [(("a'b", "any", ("det", "case"), None, 3), 5, RECORD)]
    assert "cf(A1, pred(1, 'l\\'\\\\\\r\x01'))." in TEXT


def test_spaces_and_comments_are_free():
    loose = TEXT.replace(", ", " ,  ").replace(").\n", " ) . % so (it is).\n")
    assert [record for *_, record in read("% A title\n\n" + loose)] == [RECORD]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("pos(0, 'ADP')", "pred(0, 'an')", 9, "node 0 has a second pred"),
        ("pos(0, 'ADP')", "top(0, 'root')", 17, "node 0 has a second edge"),
        ("pos(0, 'ADP')", "pos(0, 'ADP', 1)", 9, "no statement of packed text"),
        ("pos(0, 'ADP')", r"pos(0, '\x0\')", 9, "names no character"),
        ("cf(A0, pos", "cf(A1, pos", 9, "node 0 has two context variables"),
        ("cf(A0, pred(0, 'in')).", "", 6, "node 0 lacks its pred"),
        ("dep(A0, [], []).", "dep(A1, [], []).", 20, "A1 has a second dep statement"),
        ("dep(A0, [], []).", "dep(A0, [], []).\ndep(A9, [], []).", 21, "no variable A9"),
        ("source('s1', none).\nfragment.", "\n", 8, "pred is out of place"),
        ("corpus(", "% corpus(", 5, "expected corpus"),
        ("packed_text(1).", "", 1, "this is not packed text"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, line, cause):
    with pytest.raises(InputError, match=f"f, line {line}: .*{cause}"):
        read(TEXT.replace(old, new, 1))


@settings(max_examples=50)
@given(any_words, st.sampled_from(["controls", "line ends"]))
def test_any_atom_reads_back_alone_and_in_a_clause(text, escaping):
    atom = quote_atom(text, escaping)
    assert unquote_atom(atom) == text
    assert list(read_clauses(f"f({atom}).", "f", 1)) == [(("f", text), 1)]
