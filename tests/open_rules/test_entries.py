"""`lookup`, `induce` and `search --rules`, on a made-up language pair and on random trees."""

import json
import random

import numpy as np
import pytest

from rulestore import InputError, RuleStore, StoreError
from rulestore.open_rules.entries import choosing, judging, markers
from rulestore.open_rules.entries.association import is_raised
from rulestore.open_rules.notation import read_open_rule, serialize_open_rule
from rulestore.open_rules.requests import request_of
from rulestore.structures import Node, Structure
from tests.commands import run, run_json
from tests.helpers import store_of, training_files, tree


def tagged(text):
    """Nouns are n0, m0 and so on."""
    nodes = tree(text).nodes
    return Structure([node._replace(pos="N" if node.lemma[0] in "nm" else "X") for node in nodes])


def pair(source, target):
    """Words that differ only in letter case are linked."""
    left, right = tagged(source), tagged(target)
    free, links = [node.lemma.lower() for node in right.nodes], []
    for number, node in enumerate(left.nodes):
        if node.lemma in free:
            links.append((number, free.index(node.lemma)))
            free[links[-1][1]] = None
    return left, right, links


def relinked(source, target):
    """As `pair`, with the tops linked too."""
    left, right, links = pair(source, target)
    return left, right, [(0, 0), *links]


def corpus():
    for n in range(60):
        noun, other, article = f"n{n}", f"m{n}", "det a" * (n % 3 > 0)
        below = f"(subj {noun}({article}) obj {other}({article}))".replace("()", "")
        yield pair(f"v{n % 30}{below}", f"V{n % 30}{below}")
        below = f"(subj {noun}({article}) obl {other}(case on {article}))".replace("()", "")
        yield pair(f"w{n % 30}{below}", f"W{n % 30}{below}")
    for n in range(12):
        noun, other = f"n{n}", f"m{n}"
        # Each has an article, which is merely common.
        yield relinked(f"give(expl it obj {noun}(det a))", f"BE(expl THERE subj {noun}(det a))")
        yield pair(f"give(subj {other} obj {noun}(det a))", f"GIVE(subj {other} obj {noun}(det a))")
        yield pair(
            f"wait(subj {noun} obl {other}(case on))", f"WAIT(subj {noun} obl {other}(case FOR))"
        )
        yield pair(f"u{n}(obl {noun}(case in))", f"U{n}(obl {noun}[Case=Ine])")
        yield pair(f"t{n}(adv gladly)", f"GLADLY(comp T{n})")
        source, target, links = pair(
            f"s{n}(obl {noun}(case before))", f"S{n}(obl FRONT(case AT mod {noun}(case OF)))"
        )
        yield source, target, [*links, (2, 4)]
        # The aligner missed the link, but the word is not lost.
        yield pair(f"r{n}(obl {noun}(case with))", f"R{n}(obl {noun}(case BY))")
    yield relinked("give(obj n0)", "HAND(obj n0)")
    for n in range(20):
        yield pair(f"stand(subj n{n})", f"STAND(subj n{n})")
    for n in range(5):
        # The slips of a parser and of a lemmatizer.
        yield pair(f"stand(obj n{n})", f"STAND(subj n{n})")
        yield relinked(f"stand(subj n{n})", f"STANDE(subj n{n})")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with store_of(tmp_path_factory.mktemp("entries") / "s.duckdb", list(corpus())) as made:
        yield made


def listed(rules):
    return [f"{lhs} -> {rhs} {pairs}/{sources}" for lhs, rhs, pairs, sources, *_ in rules.rows()]


@pytest.mark.parametrize(
    ("lemma", "rules"),
    [
        (
            "give",
            [
                "give(expl it obj $X0) -> BE(expl THERE subj $X0) 12/12",
                "give(subj $X0) -> GIVE(subj $X0) 12/12",
            ],
        ),
        ("wait", ["wait(obl $X0(case on)) -> WAIT(obl $X0(case FOR)) 12/12"]),
        ("w1", ["w1 -> W1 2/2"]),
        ("in", ["$X0(case in) -> $X0[Case=Ine] 12/12"]),
        ("gladly", ["$X0(adv gladly[aid=$1]) -> GLADLY[aid=$1](comp $X0) 12/12"]),
        ("u1", []),
        ("before", ["$X0(case before) -> FRONT(case AT mod $X0(case OF)) 12/12"]),
        ("with", ["$X0(case with) -> $X0(case BY) 12/12"]),
        ("stand", ["stand -> STAND 25/30"]),
    ],
)
def test_a_rule_mentions_just_what_matters(store, lemma, rules):
    assert listed(store.lookup(lemma)) == rules


def test_an_entry_has_shares_and_examples(store):
    entry = store.entry("give", limit=1)
    assert entry.translations["translation", "count", "share"].rows() == [
        ("BE", 12, 0.48),
        ("GIVE", 12, 0.48),
        ("HAND", 1, 0.04),
    ]
    assert entry.rules["translation", "source_marked", "target_marked"].rows() == [
        ("BE", "[give](expl [it] obj [X0:n0](det a))", "[BE](expl [THERE] subj [X0:n0](det a))")
    ]
    assert store.entry("in").translations["translation"].to_list() == [None]


def test_the_other_direction_and_another_letter_case(store):
    turned = ["WAIT(obl $X0(case FOR)) -> wait(obl $X0(case on)) 12/12"]
    assert listed(store.lookup("WAIT", reverse=True)) == turned
    assert store.entry("Wait").lemma == "wait"
    assert store.entry("nothing").translations.is_empty()


def test_a_word_form_and_a_part_of_speech(demo):
    with RuleStore(demo / "demo.duckdb") as store:
        assert store.entry("gefällt").lemma == "gefallen"
        assert store.lookup("gefallen", pos="VERB")["lhs"][0].startswith("gefallen[class=VERB](")
        assert store.lookup("gefallen", pos="NOUN").is_empty()


def test_the_rules_of_a_construction(store):
    assert listed(store.search_rules("pattern { V -[obl]-> N }")) == [
        "$X0(obl $X1(case on)) -> $X0(obl $X1(case on)) 60/72",
        "$X0(obl $X1(case on)) -> $X0(obl $X1(case FOR)) 12/72",
        "$X0(obl $X1(case in)) -> $X0(obl $X1) 12/12",
        "$X0(obl $X1(case before)) -> $X0(obl FRONT(mod $X1(case OF))) 12/12",
        "$X0(obl $X1(case with)) -> $X0(obl $X1(case BY)) 12/12",
    ]
    assert listed(store.search_rules("pattern { V -[adv]-> A }")) == [
        "$X0(adv $X1) -> $X1(comp $X0) 12/12"
    ]
    with pytest.raises(InputError, match="joined by edges"):
        store.search_rules("pattern { A [lemma=a]; I [lemma=it] }")


@pytest.mark.parametrize(
    ("rule", "text"),
    [
        ("a -> b", "pattern { W0 [lemma=a]; ~W0 [lemma=b] }"),
        (
            "$X(case in) -> $X[Case=Ine]",
            "pattern { X0 -[case]-> W0; W0 [lemma=in]; ~X0 [Case=Ine] } without { ~W0 [] }",
        ),
        (
            "a(x b) -> c(y d)",
            "pattern { W0 [lemma=a]; W0 -[x]-> W1; W1 [lemma=b]; ~W0 [lemma=c]; ~W0 -[y]-> W2; "
            "W2 [lemma=d] }",
        ),
    ],
)
def test_a_rule_as_a_request(rule, text):
    assert str(request_of(read_open_rule(rule))) == text


def test_a_construction_has_no_rule_that_never_occurs(tmp_path):
    source, target, links = pair("v(obj n1 adv far)", "V(obj n1(case FAR))")
    store = store_of(tmp_path / "s", [*corpus(), *[(source, target, links)] * 2])
    assert store.search_rules("pattern { V -[obj]-> N }")["pairs"].min() > 1


def test_the_test_of_association():
    # The log-likelihood ratios are 11.09 and 8.32.
    assert is_raised(4, 4, 0, 4, 2)
    assert not is_raised(3, 3, 0, 3, 2)
    assert is_raised(600, 1000, 300, 1000, 2)
    assert not is_raised(599, 1000, 300, 1000, 2)


def assert_counted_by_their_requests(store, rules):
    for lhs, rhs, *counts, request in rules[
        "lhs", "rhs", "pairs", "source_pairs", "request"
    ].rows():
        assert serialize_open_rule(read_open_rule(f"{lhs} -> {rhs}")) == (lhs, rhs)
        row = store.open_rule_counts(f"{lhs} -> {rhs}")["pairs", "source_pairs", "request"].row(0)
        assert row == (*counts, request), f"{lhs} -> {rhs}"


def random_pair(draw):
    """Two trees that are mostly alike, with most of their nodes linked."""

    def node(number, like=None):
        if like and draw.random() < 0.7:
            return like
        head = draw.randrange(number) if number else -1
        features = (("Case", draw.choice("NG")),) * draw.randint(0, 1)
        return Node(
            draw.choice("abcdefgh."), head, draw.choice("xyz") if number else "root", "P", features
        )

    source = [node(number) for number in range(draw.randint(2, 7))]
    target = [node(number, like) for number, like in enumerate([*source, None])]
    partners = list(range(len(source)))
    if draw.random() < 0.2:
        partners[:2] = 1, 0
    links = [link for link in enumerate(partners) if draw.random() < 0.75]
    return Structure(source), Structure(target), links


def test_counts_are_those_of_the_requests_on_random_trees(tmp_path, monkeypatch):
    # With no test of association, chance makes rules of every shape.
    monkeypatch.setattr(judging, "is_raised", lambda *counts: True)
    monkeypatch.setattr(judging.Judge, "_is_own_value", lambda *arguments: True)
    monkeypatch.setattr(markers, "_could_mark", lambda *arguments: True)
    monkeypatch.setattr(
        markers, "_telling", lambda side, nodes, names, values: np.unique(names)[:1]
    )
    monkeypatch.setattr(choosing, "log", lambda size: 0)
    monkeypatch.setattr(judging, "_FEW", 1)
    for name in ("_SHARE_BELOW", "_SHARE_ABOVE", "_FIXED", "UNLINKED"):
        monkeypatch.setattr(judging, name, 0.01)
    for name in ("UNLINKED", "_LOST", "_RARE"):
        monkeypatch.setattr(choosing, name, 0.01)
    draw = random.Random(0)
    store = store_of(tmp_path / "s", [random_pair(draw) for _ in range(600)])
    store.induce()
    # One rule of each shape: its text, less its lemmas, relations and values.
    shapes = r"regexp_replace(lhs || '-' || rhs, '\b[a-hxyzNG]\b', '', 'g')"
    rules = store.sql(f"SELECT DISTINCT ON ({shapes}) * FROM open_rules ORDER BY open_rule_id")
    assert len(rules) > 20
    assert_counted_by_their_requests(store, rules)


def test_induce_stores_what_lookup_finds_until_the_corpora_change(tmp_path):
    store = store_of(tmp_path / "s", list(corpus()))
    with pytest.raises(StoreError, match="rulestore induce"):
        store.export(tmp_path / "rules.txt", "open-rules")
    count = store.induce()
    columns = "lhs, rhs, pairs, source_pairs"
    stored = store.sql(
        f"SELECT {columns} FROM open_rules WHERE source_lemma = 'give' ORDER BY open_rule_id"
    )
    assert listed(stored) == listed(store.lookup("give"))
    nodes = """
        SELECT side, node, head, relation, lemma, features, partner FROM open_rule_nodes
        SEMI JOIN (FROM open_rules WHERE source_lemma = 'in') USING (open_rule_id) ORDER BY ALL
    """
    assert store.sql(nodes).rows() == [
        ("source", 0, None, None, None, "", 0),
        ("source", 1, 0, "case", "in", "", None),
        ("target", 0, None, None, None, "Case=Ine", 0),
    ]

    general = store.sql(f"SELECT {columns} FROM open_rules WHERE source_lemma IS NULL")
    assert "$X0(adv $X1) -> $X1(comp $X0) 12/12" in listed(general)

    before = store.sql("FROM open_rules ORDER BY 1")
    store.export(out := tmp_path / "rules.txt", "open-rules")
    out.write_text(out.read_text() + "\n$X(obj $Y) -> $X(subj $Y)\n")
    assert store.induce(rules=out) == count + 1
    after = store.sql("FROM open_rules ORDER BY 1")
    assert after.head(count).equals(before)
    assert listed(after[-1, ["lhs", "rhs", "pairs", "source_pairs"]]) == [
        "$X0(obj $X1) -> $X0(subj $X1) 17/90"
    ]

    assert not after["stale"].any()
    store.link(1, remove="0-0")
    assert store.sql("FROM open_rules")["stale"].all()
    assert listed(store.lookup("v0")) == []
    assert store.check() == []
    out.write_text("# A comment\na -> b\na(x $X) -> b\n")
    with pytest.raises(InputError, match=r"rules\.txt, line 3: \$X has no partner"):
        store.induce(rules=out)


def test_the_commands(store):
    store.close()
    assert run("lookup", store.path, "wait").stdout.startswith(
        "wait: 12 occurrences\n\nWAIT  100%\n"
        "  wait(obl $X0(case on)) -> WAIT(obl $X0(case FOR))    12 of 12 pairs, 100%\n"
        "      [wait](subj n0 obl [X0:m0](case [on]))"
    )
    both = json.loads(run("rule", store.path, "wait -> WAIT", "--format", "json").stdout)
    assert (both["count"], both["pairs"]) == (0, 12)
    only_open = run("rule", store.path, "$X(case in) -> $X[Case=Ine]", "--format", "json")
    assert json.loads(only_open.stdout)["precision"] == 1
    rules = run("search", store.path, "pattern { V -[adv]-> A }", "--rules", "--format", "json")
    assert [row["rhs"] for row in json.loads(rules.stdout)] == ["$X1(comp $X0)"]
    assert "rulestore lookup" in run("rules", store.path, "u1").stderr


def test_real_constructions(corpora, tmp_path):
    store = RuleStore(tmp_path / "s.duckdb")
    german, english, _ = training_files(corpora, "pud-de-en")
    store.import_corpus(german, english, corpus="de")
    for code in ("fi", "es"):
        store.import_corpus(english, corpora / f"data/pud-more/all.{code}.conllu.gz", corpus=code)

    def first(rules):
        return " -> ".join(rules.row(0)[:2])

    assert (
        first(store.lookup("geben", corpus="de"))
        == "geben(expl es obj $X0) -> be(expl there nsubj $X0)"
    )
    assert first(store.lookup("in", corpus="fi")) == "$X0(case in) -> $X0[Case=Ine]"
    assert first(store.lookup("of", corpus="fi")) == "$X0(case of) -> $X0[Case=Gen]"
    assert store.lookup("the", corpus="fi")["rhs"].to_list() == ["$X0"]
    compounds = store.search_rules("pattern { H -[compound]-> M; M [upos=NOUN] }", corpus="es")
    assert compounds["rhs"][0] == "$X0(nmod $X1(case de))"
    assert compounds["share"][0] > 0.4
    assert "Case=Ade](cop:own olla" in store.lookup("have", corpus="fi")["rhs"][1]
    store.induce(corpus="es")
    general = store.sql("SELECT lhs, rhs FROM open_rules WHERE source_lemma IS NULL").rows()
    assert ("$X0(compound $X1)", "$X0(nmod $X1(case de))") in general
    for code in ("fi", "es"):
        store.remove(code)
    store.induce()
    for pairs, request in store.sql("SELECT pairs, request FROM open_rules").rows():
        assert store.search(request, count=True)["pairs"][0] == pairs, request


def test_the_sentences_of_an_open_rule(store):
    store.close()

    def found(rule, *options):
        rows = run_json("rule", store.path, rule, "--sentences", "--limit", "0", *options)
        return len(rows), sum(row["count"] for row in rows)

    assert found("wait -> WAIT") == found("$X(case in) -> $X[Case=Ine]") == (12, 12)
    assert found("n1 -> n1") < found("n1 -> n1", "--open")
    assert found("WAIT -> wait", "--reverse") == (12, 12)
    pairs, count = found("$X(det a) -> $X(det a)", "--open")
    assert store.open_rule_counts("$X(det a) -> $X(det a)")["pairs"][0] == pairs < count
