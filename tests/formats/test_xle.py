import pytest

from rulestore.formats import read_treebank, split_complex
from rulestore.runtime.errors import InputError
from rulestore.structures import Edge, Node, Structure
from tests.formats.cases import outline, parsed, written


def clause(*facts, choices="", equivalences="", properties=""):
    listed = ",\n".join(fact if fact.startswith("cf(") else f"cf(1,{fact})" for fact in facts)
    return f"fstructure('A text.',[{properties}],[{choices}],[{equivalences}],[\n{listed}],[]).\n"


def eq(owner, attribute, value):
    value = f"var({value})" if isinstance(value, int) else f"'{value}'"
    return f"eq(attr(var({owner}),'{attribute}'),{value})"


def pred(owner, lemma, thematic="", others=""):
    return f"eq(attr(var({owner}),'PRED'),semform('{lemma}',{owner},[{thematic}],[{others}]))"


def member(one, group):
    return f"in_set(var({one}),var({group}))"


def read(*facts, **parts):
    """Also checks that the writer gives the same structure back."""
    [structure] = parsed(clause(*facts, **parts))
    assert parsed(written([structure], "xle")) == [structure]
    return structure


def test_nodes_count_in_the_order_of_their_preds():
    structure = read(
        pred(4, "the"),
        pred(0, "bark", "var(1)"),
        *(eq(0, "SUBJ", 1), eq(1, "SPEC", 3), eq(3, "DET", 4), eq(0, "ADJUNCT", 5)),
        *(member(6, 5), member(7, 5), pred(7, "often"), pred(1, "dog"), pred(6, "here")),
        properties="'sentence_id'('7')",
    )
    assert (structure.id, structure.text) == ("7", "A text.")
    assert outline(structure) == [
        ("dog", "SPEC.DET", "the"),
        (None, "root", "bark"),
        ("bark", "ADJUNCT", "often"),
        ("bark", "SUBJ", "dog"),
        ("bark", "ADJUNCT", "here"),
    ]


def test_what_has_no_pred_is_one_complex_feature():
    [node] = read(
        pred(0, "rain", "", "var(1)"),
        *(eq(0, "SUBJ", 1), eq(1, "FORM", "it"), eq(1, "NTYPE", 2), eq(2, "NSYN", "a,b")),
        *(eq(0, "PSEM", 3), "in_set('loc',var(3))", "in_set(dir,var(3))", eq(0, "PERS", "3")),
    ).nodes
    subject = "[FORM:it,NTYPE.NSYN:a\\,b]"
    assert dict(node.features) == {"PERS": "3", "PSEM": "{dir,loc}", "SUBJ": subject}
    assert node.arguments == "<>SUBJ"
    assert split_complex("SUBJ", subject) == (("SUBJ.FORM", "it"), ("SUBJ.NTYPE.NSYN", "a,b"))


@pytest.mark.parametrize("value", ["sg", "Dem,Rel", "[x]", "[b:1,a:2]", "{dir,loc}", "[", ""])
def test_any_other_value_does_not_split(value):
    assert split_complex("A", value) == (("A", value),)


def test_arguments_are_named_by_function():
    structure = read(
        pred(0, "put", "'NULL',var(1),var(3),var(9)", "var(4)"),
        *(eq(0, "FOCUS", 1), eq(0, "SUBJ", 1), pred(1, "it"), eq(0, "OBL", 2), pred(2, "on")),
        *(eq(2, "OBJ", 3), pred(3, "desk"), eq(0, "OBJ", 4)),
    )
    assert structure.nodes[0].arguments == "<NULL,SUBJ,OBL.OBJ,?>OBJ"


def test_arguments_follow_their_functions_in_a_new_structure():
    nodes = (Node("b", 1, "OBJ"), Node("see", arguments="<SUBJ,OBJ>"))
    text = written([Structure(nodes)], "xle")
    assert "semform('see',1,[var(3),var(1)],[])" in text
    assert "eq(attr(var(0),'OBJ'),var(1))" in text
    assert parsed(text)[0].nodes == nodes


def test_a_feature_and_a_relation_may_share_a_name():
    top = Node("a", features=(("case", "nom"),), arguments="<ADJUNCT.OBJ>")
    below = Node("b", 0, "case"), Node("c", 0, "case"), Node("d", 0, "ADJUNCT")
    assert parsed(written([Structure((top, *below))], "xle"))[0].nodes == (top, *below)


def test_what_is_left_out(caplog):
    structure = read(
        pred(0, "go"),
        *(eq(0, "CHECK", 1), eq(1, "X", 2), eq(1, "_SUB", "+"), eq(0, "_LINK", 2), pred(2, "no")),
        *("eq(proj(var(0),'m::'),var(3))", eq(3, "TOP", "h1"), "scopes(var(0),var(2))"),
        *("subsume(var(0),var(2))", eq(0, "CASE", 8), "eq(attr(var(0),'NUM'),_12)"),
    )
    assert structure.nodes == (Node("go", features=(("CHECK", "[_SUB:+]"),)),)
    assert "unreachable from the top: 1" in caplog.text


def test_equalities_between_variables():
    structure = read(
        *(eq(5, "PRED", 6), "eq(var(0),var(5))", eq(0, "SUBJ", 1), eq(5, "SUBJ", 2)),
        *(pred(1, "dog"), eq(2, "NUM", 3), "eq(var(4),'sg')", "eq(var(3),var(4))"),
        "eq(var(6),semform('bark',1,[var(2)],[]))",
    )
    assert structure.nodes == (
        Node("bark", arguments="<SUBJ>"),
        Node("dog", 0, "SUBJ", features=(("NUM", "sg"),)),
    )


A_B_C = pred(0, "a"), pred(1, "b"), pred(2, "c")


@pytest.mark.parametrize(
    ("edges", "extra"),
    [
        ([(0, "XCOMP", 1), (1, "SUBJ", 2), (0, "SUBJ", 2)], [(1, 2, "SUBJ")]),
        ([(0, "X", 1), (0, "SUBJ", 2), (0, "OBJ", 2)], [(0, 2, "OBJ")]),
        ([(0, "TOPIC-REL", 2), (0, "COMP", 1), (1, "OBJ", 2)], [(0, 2, "TOPIC-REL")]),
        ([(0, "PRON-REL", 2), (0, "FOCUS", 1), (1, "OBJ", 2)], [(0, 2, "PRON-REL")]),
        ([(0, "TOPIC", 1), (1, "MOD", 2), (2, "SUBJ", 1)], [(2, 1, "SUBJ")]),
        ([(0, "A", 1), (1, "B", 2), (2, "C", 0), (2, "D", 2)], [(2, 0, "C"), (2, 2, "D")]),
    ],
    ids=["shallower", "earlier", "topic", "under a focus", "only a topic leads there", "cycles"],
)
def test_which_edges_are_extra(edges, extra):
    assert read(*A_B_C, *(eq(*edge) for edge in edges)).edges == tuple(Edge(*e) for e in extra)


def test_a_topic_loses_to_an_edge_that_is_found_late():
    edges = [(0, "TOPIC", 1), (0, "FOCUS", 2), (2, "MOD", 3), (3, "SUBJ", 2), (3, "OBJ", 1)]
    structure = read(*A_B_C, pred(3, "d"), *(eq(*edge) for edge in edges))
    assert outline(structure)[1] == ("d", "OBJ", "b")


def test_a_cycle_with_no_pred_ends():
    structure = read(pred(0, "a"), eq(0, "F", 1), eq(1, "G", 1), eq(1, "H", "x"))
    assert structure.nodes[0].features == (("F", "[H:x]"),)


def test_coordination_counts_where_its_first_member_is_named():
    structure = read(
        *(eq(0, "COORD-FORM", "and"), eq(0, "COORD", "+_"), pred(1, "sing", "var(3)")),
        *(
            member(1, 0),
            pred(2, "play", "var(3)"),
            member(2, 0),
            eq(1, "SUBJ", 3),
            eq(2, "SUBJ", 3),
        ),
        *(eq(3, "COORD-FORM", "or"), member(4, 3), member(5, 3), pred(4, "Al"), pred(5, "Bo")),
    )
    assert outline(structure) == [
        ("and", "CONJ", "sing"),
        (None, "root", "and"),
        ("and", "CONJ", "play"),
        ("sing", "SUBJ", "or"),
        ("or", "CONJ", "Al"),
        ("or", "CONJ", "Bo"),
    ]
    assert structure.edges == (Edge(2, 3, "SUBJ"),)
    assert structure.nodes[1].features == (("COORD", "+_"),)
    assert "'COORD-FORM'),'and'" in written([structure], "xle")


def test_coordinated_adjuncts_with_no_conjunction():
    structure = read(*A_B_C, eq(0, "ADJUNCT", 3), member(4, 3), member(1, 4), member(2, 4))
    assert outline(structure)[2:] == [("coord", "CONJ", "c"), ("a", "ADJUNCT", "coord")]


def test_fragments_hang_from_the_first(caplog):
    structure = read(
        *(eq(0, "FIRST", 1), eq(1, "TOKEN", "the"), eq(0, "REST", 2), eq(2, "FIRST", 3)),
        *(eq(2, "REST", 4), eq(4, "FIRST", 5), eq(4, "REST", 6), eq(6, "FIRST", 7)),
        *(pred(5, "b"), pred(3, "a"), pred(7, "c")),
    )
    assert structure.fragment
    assert outline(structure) == [("a", "REST", "b"), (None, "root", "a"), ("a", "REST", "c")]
    assert written([structure], "xle").count("'FIRST'") == 3
    assert "bare tokens with no PRED: 1" in caplog.text


@pytest.mark.parametrize(
    ("select", "features"),
    [
        ("", "A1 CV"),
        ("select(A2,1),", "A2 B1 NOT"),
        ("select(A2,1), select(B2,1),", "A2 AND B2 C1 CV NOT"),
        ("select(C2,1),", "A2 AND B2 C2 CV NOT"),
        ("select(or(B2,B1),1),", "A2 AND B2 C1 CV NOT"),
    ],
)
def test_packed_parses(select, features, caplog):
    contexts = {name: name for name in ["A1", "A2", "B1", "B2", "C1", "C2"]}
    contexts |= {"CV": "CV_2", "AND": "and(A2,or(C1,C2))", "NOT": "not(A1)"}
    structure = read(
        pred(0, "a"),
        *(f"cf({context},{eq(0, name, '+')})" for name, context in contexts.items()),
        choices="choice([A1,A2], 1), choice([B1,B2], A2), choice([C1,C2], CV_1)",
        equivalences=f"{select} define(CV_2, or(A1,or(CV_1,0))), define(CV_1, B2),",
    )
    assert list(dict(structure.nodes[0].features)) == features.split()
    assert ("as their `select` says: 1" if select else "first reading: 1") in caplog.text


@pytest.mark.parametrize(
    ("spelled", "lemma"),
    [
        (r"o\'clock", "o'clock"),
        ("o''clock", "o'clock"),
        (r"a\\", "a\\"),
        ("50% ]).", "50% ])."),
        (r"p\xe5\ p\345\ p\u00e5 pa\u030a", "på på på på"),
    ],
)
def test_quoting(spelled, lemma):
    assert read(pred(0, spelled)).nodes[0].lemma == lemma


def test_many_structures_comments_and_a_c_structure():
    tree = "[cf(1,subtree(2,'I\\'',-,1)), cf(1,terminal(1,')',[1])),\ncf(1,phi(2,var(0)))])."
    first = clause(pred(0, "a")).replace("[]).\n", tree)
    text = (
        f":- encoding(utf8).\n{first} /* and */ {clause(pred(0, 'b'))}% c\n{clause(pred(0, 'c'))}"
    )
    assert [each.nodes[0].lemma for each in parsed(text)] == ["a", "b", "c"]


@pytest.mark.parametrize("encoding", ["utf-8", "iso-8859-1"])
def test_the_coding_header_counts_only_where_the_bytes_are_not_utf8(tmp_path, encoding):
    text = "% -*- coding: iso-8859-1 -*-\n" + clause(pred(0, "på"))
    (tmp_path / "1.pl").write_bytes(text.encode(encoding))
    assert read_treebank(tmp_path).nodes["lemma"][0] == "på"


DIAMONDS = [eq(level, name, level + 1) for level in range(40) for name in "LR"]
ONE = pred(0, "a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (clause(), "line 1: no PRED is reachable"),
        (clause(ONE)[:-8], "line 2: the structure is cut short"),
        (clause(ONE, "eq(var(1) var(2))"), "line 3: unexpected 'var\\(2\\)'"),
        (clause(ONE, "eq(var(1),'x)"), "line 3: a quote is never closed"),
        (clause(pred(0, r"\xd800\x")), "names no character"),
        ("fstructure('a',[]).", "expected fstructure"),
        (clause(ONE, eq(0, "NUM", "sg"), eq(0, "NUM", "pl")), "both 'sg' and 'pl'"),
        (clause(f"cf(Z9,{ONE})"), "Z9 is never declared"),
        (clause(f"cf(CV,{ONE})", equivalences="define(CV,or(CV,1))"), "depends on itself"),
        (clause(f"cf({'or(' * 2000}1{')' * 2000},{ONE})"), "nested more than 2,000 deep"),
        (clause(ONE, *(eq(n, "F", n + 1) for n in range(2002))), "nested more than 2,000 deep"),
        (clause(ONE, *DIAMONDS), "more paths than the limit"),
    ],
    ids=lambda value: value[-20:],
)
def test_errors(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


def test_deep_terms_under_the_limit():
    assert read(f"cf({'or(' * 1990}1{')' * 1990},{ONE})").nodes == (Node("a"),)


def test_a_long_chain_of_definitions_is_evaluated_once():
    chain = "".join(f"define(C{n + 1},or(C{n},C{n})),\n" for n in range(5000))
    equivalences = f"select(C5000,1),{chain}define(C0,A2)"
    structure = read(f"cf(C5000,{ONE})", choices="choice([A1,A2],1)", equivalences=equivalences)
    assert structure.nodes == (Node("a"),)


def test_the_europarl_pair(corpora):
    [german], [english] = (read_treebank(corpora / f"data/xle/europarl-{x}") for x in ("de", "en"))
    assert (len(german.nodes), len(english.nodes)) == (12, 11)
    assert [edge.relation for edge in german.edges] == ["TOPIC", "SUBJ", "SUBJ", "SUBJ"]
    [(head, dependent, relation)] = english.edges
    shared = english.nodes[head].lemma, relation, english.nodes[dependent].lemma
    assert shared == ("include", "SUBJ", "minor")


def test_real_files_read_and_round_trip(corpora):
    files = [file for file in corpora.glob("data/xle/mrs-*/*.pl") if file.read_bytes().strip()]
    assert len(files) == 108
    for file in files:
        [structure] = read_treebank(file)
        assert parsed(written([structure], "xle")) == [structure]
    [structure] = read_treebank(corpora / "data/xle/mrs-nb/28.pl")
    assert " på " in structure.text
    assert any("på" in value for node in structure.nodes for _, value in node.features)
