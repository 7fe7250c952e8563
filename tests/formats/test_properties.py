"""Random structures survive each format, and damaged text gives a structure or our own error."""

import gzip
import unicodedata
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.formats import ReadOptions, read_pairs, read_treebank
from rulestore.formats.brackets import parse_rule, quote
from rulestore.runtime.choices import FORMATS
from rulestore.runtime.errors import InputError
from rulestore.structures import MAX_NODES, TOP, Edge, Node, Structure
from tests.formats.cases import GERMAN, outline, parsed, written
from tests.formats.test_xle import clause, eq, member, pred

HOSTILE = ["'); DROP TABLE", "$X0", "a(b", "<b>", '"', "\\", "#", "_", "->", "=1+1", "%", "{a}"]
HOSTILE += ["0-1", "fstructure", "a|b", "\\s", "[", "New York", "@a:", "var(0)", ":-", "END:"]
NAMES = ["SUBJ", "ADJUNCT", "SPEC", "SPEC.DET", "CONJ", "TOPIC", "PRED", "CHECK", "_", "REST"]
NAMES += ["FIRST", "COORD-FORM", "class", "nmod:poss", "1", ">a", "=", "a\\", "@arguments"]
VALUES = ["sg", "[A:b,C.D:{e,f}]", "{a,b}", "[DET:x]", "[PRED:x]", "[A:b,A.B:c]", "[COORD:+]"]


def nfc(text):
    return unicodedata.normalize("NFC", text)


any_text = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=5)
any_words = st.sampled_from(HOSTILE) | any_text.map(nfc)
# What a CoNLL-U column can hold.
column_words = st.sampled_from(HOSTILE) | st.text(
    st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=5
).map(nfc)


@st.composite
def structures(draw, words, relations):
    size = draw(st.integers(1, 7))
    order = draw(st.permutations(range(size)))
    heads = {order[place]: order[draw(st.integers(0, place - 1))] for place in range(1, size)}
    bundles = st.dictionaries(
        st.sampled_from(NAMES) | words, st.sampled_from(VALUES) | words, max_size=3
    )
    nodes = tuple(
        Node(
            draw(words),
            heads.get(number, TOP),
            draw(relations) if number in heads else "root",
            draw(st.sampled_from([None, "NOUN"])),
            tuple(sorted(draw(bundles).items())),
            arguments=draw(st.sampled_from([None, None, "<NULL,OBJ>OBL.X", "<?>"])),
        )
        for number in range(size)
    )
    numbers = st.integers(0, size - 1)
    edges = draw(st.sets(st.builds(Edge, numbers, numbers, relations), max_size=3))
    extra = [edge for edge in edges if edge.head != nodes[edge.dependent].head]
    extra.sort(key=lambda edge: (edge.dependent, edge))
    return Structure(nodes, tuple(extra), "s-1", "Some 'text'.", draw(st.booleans()))


free_structures = structures(any_words, st.sampled_from(NAMES) | any_words)


@settings(max_examples=40)
@given(st.lists(structures(column_words, st.sampled_from(NAMES)), min_size=1, max_size=3))
def test_conllu_round_trip(originals):
    def without_forms(structure):
        return replace(structure, nodes=tuple(n._replace(form=None) for n in structure.nodes))

    assert [without_forms(each) for each in parsed(written(originals, "conllu"))] == originals


@settings(max_examples=80)
@given(free_structures)
def test_xle_round_trip(structure):
    assert parsed(written([structure] * 2, "xle")) == [structure] * 2


@given(free_structures)
def test_dsynts_round_trip_in_depth_first_order(structure):
    order = structure.preorder()
    place = {node: number for number, node in enumerate(order)} | {TOP: TOP}
    nodes = tuple(structure.nodes[n]._replace(head=place[structure.nodes[n].head]) for n in order)
    edges = {
        Edge(place[edge.head], place[edge.dependent], edge.relation) for edge in structure.edges
    }
    first, second = parsed(written([structure, replace(structure, id=None, text=None)], "dsynts"))
    assert first.nodes == second.nodes == nodes
    assert set(first.edges) == set(second.edges) == edges
    assert (first.id, first.text, first.fragment) == ("s-1", structure.text, structure.fragment)


@settings(max_examples=40)
@given(free_structures)
def test_whatever_is_written_as_conllu_reads_as_the_same_tree(structure):
    [again] = parsed(written([structure], "conllu"))
    assert [node.head for node in again.nodes] == [node.head for node in structure.nodes]


@given(any_words)
def test_any_word_survives_the_rule_notation(text):
    spelled = quote(text)
    lhs, rhs = parse_rule(f"{spelled}[{spelled}={spelled}]({spelled} {spelled}) -> {spelled}")
    words = [lhs[0].label, *lhs[0].attributes[0], lhs[1].relation, lhs[1].label, rhs[0].label]
    assert [(word.text, word.is_variable) for word in words] == [(text, False)] * 6


@pytest.mark.parametrize("format", FORMATS)
def test_hostile_lemmas_survive_and_do_not_mislead_detection(format):
    for lemma in HOSTILE:
        structure = Structure((Node(lemma), Node(lemma, 0, "dep")))
        assert outline(parsed(written([structure], format))[0]) == outline(structure)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("shape", ["chain", "star", "fragments"])
def test_the_largest_structure_is_read_and_one_node_more_is_refused(format, shape):
    def of_size(size):
        relation = "REST" if shape == "fragments" else "dep"
        below = (Node(f"w{n}", n if shape == "chain" else 0, relation) for n in range(size - 1))
        return Structure((Node("top"), *below), id="1", fragment=shape == "fragments")

    assert parsed(written([of_size(MAX_NODES)], format)) == [of_size(MAX_NODES)]
    with pytest.raises(InputError, match="more than 2,000 nodes"):
        parsed(written([of_size(MAX_NODES + 1)], format))


PACKED = clause(
    *(pred(0, "a", "var(1)"), eq(0, "SUBJ", 1), eq(1, "COORD-FORM", "and"), member(2, 1)),
    *(f"cf(CV,{pred(2, 'b')})", f"cf(or(A1,not(A2)),{pred(2, 'c')})", "eq(var(3),var(2))"),
    choices="choice([A1,A2],1)",
    equivalences="define(CV,and(A2,1)),select(A2,1)",
)
SHARED = [replace(each, edges=(Edge(1, 1, "x"),)) for each in parsed(GERMAN)]
INTACT = {format: written(SHARED, format) for format in FORMATS} | {"links": "0-0 1?2:.5\n1-1\n"}
INTACT["xle"] += PACKED
SPLINTERS = [*"\t\n\r ()[]{}'\"\\,.-=|#%_019\0é", "\n\n", "9" * 30, "var(0)", "[]", "A1", "1-2"]


@st.composite
def damaged(draw, text):
    data = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        start, other = (draw(st.integers(0, len(data))) for _ in range(2))
        splinter = st.sampled_from(SPLINTERS).map(str.encode) | st.binary(max_size=2)
        inserted = draw(splinter | st.just(data[other : other + 30]))
        data = data[:start] + inserted + data[start + draw(st.sampled_from([0, 1, 2, 9, 9999])) :]
    return gzip.compress(data)[:-9] if draw(st.integers(0, 30)) == 30 else data


def assert_is_a_tree(structure):
    numbers = range(len(structure.nodes))
    assert [node.head for node in structure.nodes].count(TOP) == 1
    assert sorted(structure.preorder()) == list(numbers)
    assert all(edge.head in numbers and edge.dependent in numbers for edge in structure.edges)


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=80)
@given(data=st.data())
def test_damaged_text(tmp_path_factory, format, data):
    file = tmp_path_factory.getbasetemp() / "damaged"
    file.write_bytes(data.draw(damaged(INTACT[format])))
    try:
        treebank = read_treebank(file, ReadOptions(data.draw(st.sampled_from([format, None]))))
    except InputError as error:
        assert error.file == str(file)
        return
    for structure in treebank:
        assert_is_a_tree(structure)
        assert len(parsed(written([structure], format), format)[0].nodes) == len(structure.nodes)


@settings(max_examples=40)
@given(st.just(GERMAN.encode()) | damaged(GERMAN), damaged(INTACT["links"]), st.booleans())
def test_damaged_pairs(tmp_path_factory, source, links, skip_invalid):
    paths = [tmp_path_factory.getbasetemp() / name for name in ("source", "target", "links")]
    for path, content in zip(paths, [source, GERMAN.encode(), links], strict=True):
        path.write_bytes(content)
    try:
        batches = list(read_pairs(*paths, skip_invalid=skip_invalid))
    except InputError as error:
        assert error.file in map(str, paths)
        return
    for *sides, found in (pair for batch in batches for pair in batch):
        for end, structure in enumerate(sides):
            assert_is_a_tree(structure)
            linked = [link[end] for link in found]
            assert len(set(linked) & set(range(len(structure.nodes)))) == len(linked)
