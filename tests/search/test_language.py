"""Reading and printing requests; and what is refused, where, and why."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import InputError, LimitError
from rulestore.search import parser, syntax, tables
from rulestore.search.checking import check_request
from rulestore.search.parser import parse_key, parse_request
from rulestore.search.syntax import EdgeClause, NodeClause, Request, Term
from rulestore.store.schema import metadata


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("pattern{X->Y;;Y-[a|b]->Z;}", "pattern { X -> Y; Y -[a|b]-> Z }"),
        (
            "% first\r\npattern\r\n{\r\n X [a=1,\r\n b\r\n]\r\n Y [] % }\r\n}\r\n",
            "pattern { X [a=1, b]; Y [] }",
        ),
        (
            "without { X -> * } pattern { X [] } pattern { X < Y }",
            "pattern { X []; X < Y } without { X -> * }",
        ),
        ("pattern { X > Y; X >> Z }", "pattern { Y < X; Z << X }"),
        ('pattern { X.upos = VERB; X.lemma <> "a" }', "pattern { X [upos=VERB]; X [lemma<>a] }"),
        ('pattern { X [Case=*, "Number[psor]"=Sing] }', "pattern { X [Case, Number__psor=Sing] }"),
        ('pattern { X [form=/a\\/"/, form="%;}"] }', 'pattern { X [form=re"a/\\"", form="%;}"] }'),
        (
            "pattern { X [lemma=किताब|日本|re, TNS-ASP] }",
            'pattern { X [lemma="किताब"|日本|re, TNS-ASP] }',
        ),
        ('pattern { X -[re"E:.*"|"E:a"]-> Y }', 'pattern { X -["E:a"|E:re".*"]-> Y }'),
    ],
)
def test_spellings_of_one_request(written, plain):
    assert str(parse_request(written)) == plain
    assert parse_request(plain) == parse_request(written)


@settings(max_examples=50)
@given(st.text('aE:_[]"\\\n%|/ é*', max_size=6), st.text('a_[]"\\-. ', min_size=1, max_size=6))
def test_any_text_in_a_built_request_reads_back(value, feature):
    test, label = syntax.Test(feature, (value,)), syntax.Test("label", (value,))
    x, field = Term("X"), syntax.Field(Term("X", linked=True), feature)
    clauses = NodeClause(x, ((test,),)), EdgeClause(x, None, (label,), (value,))
    request = Request((*clauses, syntax.Comparison(field, field)))
    assert parse_request(str(request)) == request
    assert parse_key(str(field)) == field


@pytest.mark.parametrize(
    ("clauses", "on_the_target_side"),
    [
        ("X -> Y; ~X -> ~Y; ~X.Case = Z.Case", ""),
        ("P [lemma=in]; ~P []; ~N -[case]-> P", "P"),
        ("~P -> X; P -> Q; ~V << P; V -> O", "PQ"),
        ("N -> ~P", "N"),
        ("~A -> B; ~B -> A", "B"),
    ],
)
def test_sides(clauses, on_the_target_side):
    (sides,) = check_request(parse_request(f"pattern {{ {clauses} }}"))
    names = sorted(
        term.name for term, side in sides.items() if side == "target" and not term.linked
    )
    assert "".join(names) == on_the_target_side


def refusal(store, request, key=None):
    """Checks that the error points at the place that ¦ marks, and returns its cause."""
    marked = key or request
    with pytest.raises(InputError) as raised:
        store.search(request.replace("¦", ""), by=[key.replace("¦", "")] if key else ())
    *above, before = marked[: marked.index("¦")].split("\n")
    assert raised.value.line == len(above) + 1
    cause, *shown = raised.value.cause.split("\n")
    assert cause.startswith(f"column {len(before) + 1}: ")
    assert shown[0].startswith(f"  {before}") and shown[1] == " " * (len(before) + 2) + "^"
    return cause


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ("¦V -> O", "expected `pattern`, `with` or `without`, but found `V`"),
        ("pattern {\n X [upos=VERB¦; }", "expected `,`, `]` or `|`, but found `;`"),
        ("pattern { X [] ¦Y [] }", "expected `;`, `|` or `}`, but found `Y`"),
        ("pattern { X -> Y¦", "or `}`, but found the end"),
        ("pattern { X ->¦\n Y }", "expected `*` or a name, but found the line's end"),
        ("pattern { X [lemma=¦] }", "a regular expression, a word or quoted text"),
        ('pattern { X [lemma=¦"a] }', 'expected a closing `"`'),
        ('pattern { X [lemma=¦re"a] }', 'expected a closing `"`'),
        ('pattern { X [lemma=¦re"(a"] }', "expected a regular expression: missing )"),
        ("pattern { X -> ¦~X }", "X is on the source side and ~X on the target side"),
        ("pattern { X []; Y [] } with { ~X -> ¦Y }", "stay within one side"),
        ("pattern { ¦* -> * }", "expected a name at one end"),
        ("pattern { e: X -> Y; ¦e: Y -> Z }", "e names another edge"),
        ("pattern { e: X -> Y; ¦e [] }", "e names an edge"),
        ("pattern { ¦e: X -> * }", "needs a name at each end"),
        ("pattern { X -[^¦E:a]-> Y }", "^ is for the tree's edges"),
    ],
)
def test_an_error_points_at_its_place(random_store, request_, cause):
    assert cause in refusal(random_store[0], request_)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("¦Z.lemma", "Z is no node of the pattern, which names X, Y"),
        ("¦X", "expected a key"),
        ("X#¦~Y", "stay within one side"),
        ("path(X¦)", "expected `,`"),
    ],
)
def test_so_does_an_error_in_a_key(random_store, key, cause):
    assert cause in refusal(random_store[0], "pattern { X -> Y } with { Y -> Z }", key)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("} ¦global { is_tree", "`global`"),
        ("} ¦commands { del_node X", "`commands`"),
        ("X -> ¦Z$", "non-injective name `Z$`"),
        ("¦delta(X,Y) = 1", "`delta`"),
        ("¦length(X,Y) > 1", "`length`"),
        ("¦e >< f", "crossing of edges"),
        ("¦e <> f", "disjointness of edges"),
        ("¦e << f", "position of an edge"),
        ("X << ¦e", "position of an edge"),
        ("¦e.label = f.label", "comparison of edge labels"),
        ("¦X.__id__ < Y.__id__", "`__id__`"),
        ("¦X.Person >= Y.Person", "comparison of numbers"),
        ("¦X [textform=a]", "`textform`"),
        ("X -[¦deep=agent]-> Y", "edge feature `deep`"),
        ("X -[1=a, ¦enhanced=yes]-> Y", "edge feature `enhanced`"),
        ("X.lemma = ¦lex.noun", "lexicon"),
        ('¦meta.sent_id = "a"', "metadata"),
        ("¦!X.Case", "`!X.Case`"),
    ],
)
def test_a_missing_clause_of_grew_is_refused_by_name(random_store, written, name):
    cause = refusal(random_store[0], f"pattern {{ e: X -> Y; f: Y -> W; {written} }}")
    assert name in cause and "a part of Grew" in cause


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("¦e.length", "`e.length`"),
        ("¦delta(X,Y)", "`delta`"),
        ("X ¦<-> Y", "`X <-> Y`"),
        ("X.¦ExtPos/upos", "fallback"),
        ("X.Duration¦[gap=100]", "intervals"),
        ("¦{ X << Y }", "`whether`"),
        ("¦meta.sent_id", "metadata"),
    ],
)
def test_so_is_a_missing_key(random_store, key, name):
    cause = refusal(random_store[0], "pattern { e: X -> Y }", key)
    assert name in cause and "a part of Grew" in cause


@pytest.mark.parametrize(
    ("clauses", "cause"),
    [
        ("; ".join(f"N{n} -> N{n + 1}" for n in range(32)), "33 nodes, and the limit is 32"),
        ("X [];" * 101, "101 clauses, and the limit is 100"),
        ("X [" + "a, " * 100 + "a]", "101 tests, and the limit is 100"),
        (" " * 20_000, "20,000 characters"),
    ],
    ids=["nodes", "clauses", "tests", "characters"],
)
def test_a_request_past_a_limit_is_refused(random_store, clauses, cause):
    with pytest.raises(LimitError, match=re.escape(cause)):
        random_store[0].search(f"pattern {{ {clauses} }}")


def test_the_parser_is_kept_and_built_again_if_that_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(parser, "cache_from_source", lambda _: str(tmp_path / "parser.pyc"))
    monkeypatch.setattr(parser, "_parser", parser._parser.__wrapped__)
    request = "pattern { X -> Y }"
    parse_request(request)
    (kept,) = tmp_path.iterdir()
    kept.write_bytes(damaged := kept.read_bytes()[:1_000])
    assert str(parse_request(request)) == request
    assert len(kept.read_bytes()) > len(damaged)
    with pytest.raises(InputError, match="expected `\\*` or a name"):
        parse_request("pattern {\n X -> }")


def test_the_light_tables_are_those_of_the_schema():
    light = [each for each in vars(tables).values() if type(each) is type(tables.words)]
    for table in [*light, *tables.NODES.values()]:
        assert set(table.c.keys()) <= set(metadata.tables[table.name].c.keys())
