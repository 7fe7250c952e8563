"""What a search gives: concordances, tables, samples, SQL, hints and files; and its guards."""

import csv
import json
import signal
import threading
from functools import partial

import duckdb
import pytest
from rich.cells import cell_len

from rulestore import LimitError, RuleStore, RulestoreError, StoreError, UsageError
from rulestore.drawing.answers import coloured, concordance_lines
from rulestore.search import running
from rulestore.search.combinations import combination_queries
from rulestore.search.compiler import Compiler
from rulestore.search.parser import parse_request
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import spell_value
from rulestore.search.tables import fetch
from rulestore.structures import Node, Structure
from tests.commands import run
from tests.formats.validator import assert_valid
from tests.helpers import mirrored, store_of
from tests.strategies import AWKWARD

ODD = [*AWKWARD, "%(lemma_1)s", "?", ":x", "\x1b[31m"]


def sentence(*nodes):
    return Structure(tuple(nodes))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    nom = (("Case", "Nom"),)
    german = sentence(
        Node("Bär", 1, "nsubj:pass", "NOUN", nom, "Bären"),
        Node("bringen", -1, "root", "VERB", (), "gebracht"),
        Node("zu", 4, "case", "ADP", (), "zu", token="zum", token_size=2),
        Node("der", 4, "det", "DET", (), "dem"),
        Node("Zoo", 1, "obl", "NOUN", (), "Zoo", space_after=False),
        Node(".", 1, "punct", "PUNCT", (), "."),
    )
    japanese = sentence(
        Node("熊", 4, "obj", "NOUN", (), "熊", space_after=False),
        Node("を", 0, "case", "ADP", (), "を", space_after=False),
        Node("動物園", 4, "obl", "NOUN", (), "動物園", space_after=False),
        Node("に", 2, "case", "ADP", (), "に", space_after=False),
        Node("運ぶ", -1, "root", "VERB", (), "運んだ"),
    )
    path = tmp_path_factory.mktemp("answers") / "s.duckdb"
    store_of(path, [(german, japanese, [(0, 0), (1, 4), (2, 3), (4, 2)])], name="de-ja")
    odd = [sentence(Node(text, -1, "root", None, ((text, text),), text)) for text in ODD]
    with store_of(path, [(each, each, [(0, 0)]) for each in odd], name="it's odd") as made:
        yield made


@pytest.mark.parametrize(
    ("clauses", "context", "source", "target"),
    [
        ("V -[obl]-> N", None, "Bären [V:gebracht] zum [N:Zoo].", "熊を[~N:動物園]に[~V:運んだ]"),
        ("D [upos=DET]", None, "Bären gebracht zu [D:dem] Zoo.", "熊を動物園に運んだ"),
        ("S [Case]; ~S -> P", 0, "[S:Bären] …", "[~S:熊][P:を] …"),
        ("N -[case]-> C; ~N -> P", 0, "… [C=~P:zu] dem [N:Zoo].", "… [~N:動物園][~C=P:に]運んだ"),
    ],
)
def test_words_and_their_partners_are_marked(store, clauses, context, source, target):
    found = store.search(f"pattern {{ {clauses} }}", marks=True, context=context)
    assert found["source_marked", "target_marked"].rows() == [(source, target)]


def test_a_tree_without_forms_is_shown_in_brackets(tmp_path):
    store = store_of(tmp_path / "s.duckdb", [mirrored("a(x b(y c) z d(y e(x f)))")])
    shown = (
        store.search("pattern { X [lemma=c] }", marks=True, context=n)["source_marked"]
        for n in (None, 0)
    )
    assert [each.item() for each in shown] == [
        "a(x b(y [X:c]) z d(y e(x f)))",
        "a(x b(y [X:c]) z d(…))",
    ]


def test_long_lines_wrap_by_their_width_and_keep_each_mark_whole(store):
    found = store.search("pattern { V -[obl]-> N }", marks=True)
    lines = list(concordance_lines(found, 20))
    assert lines[-2:] == ["→ 熊を[~N:動物園]に", "    [~V:運んだ]"]
    assert max(map(cell_len, lines)) <= 20
    assert "\x1b[1;36m運んだ\x1b[0m" in coloured(lines[-1])


def test_the_command_prints_each_kind_of_answer(store):
    search = partial(run, "search", store.path)
    request = "pattern { V -[obl|nsubj:pass]-> N }"
    done = search("-", "--limit", 1, "--format", "json", input=request.replace(" ", "\r\n", 2))
    (match,) = json.loads(done.stdout)
    assert (match["corpus"], match["nodes"]) == ("de-ja", {"V": 1, "N": 0})
    assert "--limit 0 prints all" in done.stderr
    assert json.loads(search(request, "--count", "--format", "json").stdout) == {
        "count": 2,
        "pairs": 1,
    }
    assert search(request, "--by", "~N.deprel", "--context", 0).stdout.splitlines()[:3] == [
        "~N.deprel  count  pairs  share  example",
        "obj            1      1  50.0%    [N:Bären] [V:gebracht] …",
        "                                → [~N:熊] … [~V:運んだ]",
    ]
    assert search(request, "--by", "corpus", "--by", "V#N", "--cross").stdout.splitlines() == [
        "V#N      de-ja  it's odd",
        "N << V  1  50%    -",
        "V << N  1  50%    -",
        "total   2         0",
    ]
    assert "\x1b" not in search("pattern { X [] }", "--limit", 0).stdout


def test_options_that_clash_are_named(store):
    done = run("search", store.path, "pattern { X [] }", "--rules", "--cross", status=2)
    assert "--rules does not go with --cross" in done.stderr


def test_a_cross_table_adds_up_what_is_past_the_limit(store):
    by = ["X.upos", "~X.deprel"]
    table = store.search("pattern { X [] }", by=by, cross=True, corpus="de-ja", limit=1)
    assert table.columns == ["X.upos", "__unlinked__", "__other__"]
    assert table.rows() == [("NOUN", 0, 2), ("__other__", 2, 2)]


@pytest.mark.parametrize(
    "keywords",
    [
        {"by": "X.upos", "cross": True},
        {"by": "X.upos", "count": True},
        {"by": ["X.upos", "X.upos"]},
        {"sample": 0},
        {"min_confidence": 2},
        {"limit": -1},
    ],
)
def test_a_wrong_call_is_named(store, keywords):
    with pytest.raises(UsageError):
        store.search("pattern { X [] }", **keywords)


def test_pooling_language_pairs_gets_a_warning_unless_corpus_is_a_key(tmp_path, caplog):
    for name in ("fi", "ja"):
        store = store_of(tmp_path / "s.duckdb", [mirrored("a(x b)")], name=name)
        store.set_languages(name, ["en", name])
    store.search("pattern { X [] }", by="corpus")
    store.search("pattern { X [] }", count=True, corpus="fi")
    assert not caplog.messages
    store.search("pattern { X [] }", count=True)
    store.divergences()
    assert [message[:10] for message in caplog.messages] == ["this pools"] * 2


def test_a_sample_follows_its_seed(random_store):
    def drawn(**keywords):
        found = random_store[0].search("pattern { X -> Y }", **keywords)
        return {(row[0], *row[1].values()) for row in found["packed_rule_id", "nodes"].rows()}

    one, other = drawn(sample=30, seed=1), drawn(sample=30, seed=2)
    assert len(one) == 30 and one == drawn(sample=30, seed=1) and len(one & other) < 15
    assert one | other < drawn(limit=0) == drawn(sample=1000)
    assert 5 < sum(pair <= 30 for pair, *_ in one) < 25


def test_text_stays_text_and_the_shown_query_runs_by_itself(store):
    with duckdb.connect(store.path, read_only=True) as client:
        for number, text in enumerate(map(spell_value, ODD), 2):
            request, key = f"pattern {{ X [lemma={text}|none, {text}] }}", f"~X.{text}"
            assert store.search(request, by=key)[key].to_list() == [ODD[number - 2]]
            query = store.search_sql(request, by=key, corpus="it's odd")
            assert client.sql(query).fetchall() == [(ODD[number - 2], 1, 1, 1.0)]
        query = store.search_sql("pattern { X -[obj]-> x }", reverse=True, corpus="de-ja")
        assert client.sql(query).fetchall() == [(1, "de-ja", None, None, None, None, 4, 0)]
        query = store.search_sql("pattern { X [] }", count=True, corpus="de-ja")
        assert client.sql(query).fetchall() == [(6, 1)]


def test_a_search_runs_under_the_guards_of_sql_and_lets_go_of_the_file(examples):
    assert examples.search("pattern { X [] }", count=True)["pairs"].item() == 6
    settings = "current_setting('enable_external_access'), current_setting('lock_configuration')"
    assert examples._sandbox.rows(f"SELECT {settings}") == [(False, True)]
    examples.close()
    duckdb.connect(examples.path).close()
    examples.search("pattern { X [] }")
    examples.remove("de")
    assert examples.search("pattern { X [] }").is_empty() and examples.divergences().is_empty()


@pytest.mark.parametrize(
    ("clauses", "hint"),
    [
        ("X [lemma=bar]", "no lemma bar; the nearest: Bär"),
        ("X [lemma=gebracht]", "It is a form of bringen"),
        ("X [lemma=熊]", "no lemma 熊. The target side has it"),
        ("X -[nsubj]-> Y", "no relation nsubj; the nearest: nsubj:pass"),
        ("~X -[obl:tmod]-> ~Y", "target side has no relation obl:tmod; the nearest: obl"),
        ("X [case=Nom]", "no feature case; the nearest: Case"),
        ("X [Case=Dat]", "no Case=Dat; it has Nom"),
        ("X [upos=NUON]", "no part of speech NUON; the nearest: NOUN"),
        ('X [lemma=re"B"]', "must match the whole value"),
        ("X -[E:obj]-> Y", "no extra edge obj"),
        ("X [upos=VERB, Case] } without { X [Tense]", "the store has all that the request names"),
    ],
)
def test_an_empty_answer_is_explained(store, caplog, clauses, hint):
    assert store.search(f"pattern {{ {clauses} }}", corpus="de-ja").is_empty()
    (message,) = caplog.messages
    assert hint in message


def test_so_is_a_key_that_no_node_has(store, caplog):
    store.search("pattern { X [upos=NOUN] }", by="X.case", corpus="de-ja")
    assert caplog.messages == ["the source side has no feature case; the nearest: Case"]


@pytest.mark.parametrize("reverse", [False, True])
def test_written_matches_are_valid_and_import_again(random_store, tmp_path, reverse):
    store, out = random_store[0], tmp_path / "out"
    request = "pattern { X -> Y; ~Y [upos=N] }"
    within = {"reverse": reverse, "min_confidence": reverse / 2}
    found = store.export_matches(request, out, **within)
    assert found.height == store.search(request, count=True, **within)["count"].item() > 10
    for name in ("source.conllu", "target.conllu"):
        assert_valid((out / name).read_text("utf-8"))
    with (out / "matches.csv").open(encoding="utf-8") as file:
        assert [json.loads(row["nodes"]) for row in csv.DictReader(file)] == list(found["nodes"])
    with RuleStore(tmp_path / "again.duckdb") as again:
        again.import_corpus(
            out / "source.conllu", out / "target.conllu", out / "source-target.links"
        )
        same = ["nodes", "partners", "source_marked", "target_marked"]
        assert again.search(request, limit=0, marks=True)[same].equals(found[same])


def test_writing_replaces_nothing_but_earlier_matches(store, tmp_path):
    export = partial(store.export_matches, "pattern { X [] }")
    export(tmp_path / "all.csv")
    text = (tmp_path / "all.csv").read_text("utf-8")
    assert text.count("\n") == 1 + 6 + len(ODD)
    export(tmp_path / "out", limit=1)
    export(tmp_path / "out", limit=2, overwrite=True)
    for out, overwrite, cause in [
        (tmp_path / "out", False, "exists already"),
        (tmp_path, True, "not a folder of matches"),
        (store.path, True, "is a store"),
    ]:
        with pytest.raises(RulestoreError, match=cause):
            export(out, overwrite=overwrite)
    assert (tmp_path / "out" / "matches.csv").read_text("utf-8").count("\n") == 3


@pytest.mark.parametrize(
    "clauses",
    [
        "A []; B [upos=N]; ~C []",
        "A -> B; A -[^a]-> C; ~B -> P",
        "A ->> B; C -[E:a|b]-> B; ~C < P; Q ->> P",
    ],
)
def test_combinations_bound_the_matches_even_if_names_could_share_a_node(
    random_store, clauses, monkeypatch
):
    store, request = random_store[0], f"pattern {{ {clauses} }}"
    (query,) = combination_queries(Compiler(parse_request(request), SearchScope()))
    counted = fetch(store._sandbox, query).item()
    monkeypatch.setattr("rulestore.search.compiler._is_name", lambda _: False)
    matches = store.search(request, count=True)["count"].item()
    assert 0 < matches <= counted


def test_a_dead_end_counts_as_one_combination(tmp_path):
    store = store_of(tmp_path / "s.duckdb", [mirrored("a(x b(y c y d) x e)")])
    request = parse_request("pattern { A -> B; A -> C; B -> D }")
    (query,) = combination_queries(Compiler(request, SearchScope()))
    assert fetch(store._sandbox, query).item() == (2 + 1) * 2 + 2 * 2 + 3


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    path = tmp_path_factory.mktemp("wide") / "wide.duckdb"
    return store_of(path, [mirrored("a(" + "x b " * 200 + ")")])


@pytest.mark.parametrize(
    "clauses",
    [
        "A []; B []; C []; D []",
        "V -[x]-> A; V -[x]-> B; V -[x]-> C; V -[x]-> D",
        "A [lemma]; B []; C []; D []; E [upos=none]",
        "A [] } without { B []; C []; D []; B.lemma <> C.lemma",
    ],
)
def test_too_many_combinations_are_refused(wide, clauses):
    with pytest.raises(LimitError, match=r"would try 1.6e.09 combinations"):
        wide.search(f"pattern {{ {clauses} }}", count=True)


def test_the_largest_request_is_answered(tmp_path):
    store = store_of(tmp_path / "s.duckdb", [mirrored("a(x " * 33 + "b" + ")" * 33)])
    chain = "; ".join(f"N{n} -> N{n + 1}" for n in range(31))
    for request in (f"pattern {{ {chain} }}", f"pattern {{ N0 [] }} with {{ {chain} }}"):
        assert store.search(request, count=True)["count"].item() == 3


def test_more_can_be_counted_than_listed(wide):
    request = "pattern { A []; B []; C [lemma=b] }"
    assert wide.search(request, count=True)["count"].item() == 200 * 200 * 199
    with pytest.raises(LimitError, match="7,960,000 matches, and the limit"):
        wide.search(request, limit=0)


def interrupt_soon():
    running.MAX_COMBINATIONS = 10**20
    original = running.Search.count

    def count(search):
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        return original(search)

    running.Search.count = count


def test_ctrl_c_stops_a_search(wide):
    request = "pattern { A []; B []; C []; D []; E []; F [] }"
    done = run("search", wide.path, request, "--count", before=interrupt_soon, status=130)
    assert "Traceback" not in done.stderr and not done.stdout


_XLE = """fstructure('{0} sleeps', [], [], [], [
  cf(1,eq(attr(var(0),'PRED'),semform('sleep',1,[var(1)],[]))),
  cf(1,eq(attr(var(0),'SUBJ'),var(1))), cf(1,eq(attr(var(0),'TOPIC'),var(1))),
  cf(1,eq(attr(var(1),'PRED'),semform('{0}',2,[],[]))),
  cf(1,eq(attr(var(1),'PRON-TYPE'),'pers'))], []).
"""
_DSYNTS = "sleep [ class=verb ] ( SUBJ {0} [ PRON-TYPE=pers ] )\n"


@pytest.mark.parametrize("text", [_XLE, _DSYNTS], ids=["xle", "dsynts"])
def test_structures_without_word_order(tmp_path, text):
    files = [tmp_path / name for name in ("she", "he", "links")]
    for file, content in zip(
        files, (text.format("she"), text.format("he"), "0-0 1-1\n"), strict=True
    ):
        file.write_text(content)
    with RuleStore(tmp_path / "s.duckdb") as store:
        store.import_corpus(*files)
        request = "pattern { V -[SUBJ]-> S; S [PRON-TYPE=pers] }"
        found = store.search(request, by=["~S.lemma", "path(~S,~V)"])
        assert found[:, :3].rows() == [("he", "^SUBJ", 1)]
        assert found["target_marked"].item() == "[~V:sleep](SUBJ [~S:he])"
        assert store.search("pattern { V -[E:TOPIC]-> S }").height == (text == _XLE)
        assert store.divergences()[:, :3].rows() == [("SUBJ", "SUBJ", 1)]
        for ask in (
            partial(store.search, request + " without { ~S << ~V }"),
            partial(store.search, request, by="V#S"),
            partial(store.divergences, "order"),
        ):
            with pytest.raises(
                StoreError, match=r"asks for word order, but the .* of 'she' has none"
            ):
                ask()
