import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore.open_rules import Grammar, RuleSet
from rulestore.open_rules.notation import RatedRule
from rulestore.open_rules.rules import Mention, OpenPattern, TransferRule
from rulestore.structures import Node, Structure
from tests.alignment.trees import chain, fan, trees
from tests.open_rules.helpers import dictionary, rule_set, structure, transfer, unordered

PREPOSITION = (
    "horchen [class=v] (ii $X [case=acc]) -> listen [class=verb] (attr to [class=prep] (ii $X))"
)
IMPERATIVE = "$X [class=v ending=e] -> $X [class=verb mood=imp]"
TO = "$X [case=dat] -> $X (case to)"


def test_one_rule_gives_the_lemma_and_another_the_features():
    result = transfer(
        "horchen [class=v ending=e] (ii Lied [class=n case=acc] (det das) attr leise)",
        PREPOSITION,
        IMPERATIVE,
        entries=[("Lied", "n", "song", "noun"), ("das", None, "the", None)],
    )
    expected = """listen [class=verb mood=imp] (
        attr to [class=prep] (ii song [class=noun] (det the)) attr leise)"""
    assert unordered(result.structure) == unordered(structure(expected))
    lemmas = [node.lemma for node in result.structure.nodes]
    assert dict(zip(lemmas, result.origins, strict=True)) == {
        "listen": 0, "song": 1, "the": 2, "leise": 3, "to": -1,
    }  # fmt: skip
    assert result.covered == 3
    assert result.passed == tuple(lemma == "leise" for lemma in lemmas)


@pytest.mark.parametrize(
    ("source", "rules", "expected"),
    [
        pytest.param(
            "a [case=dat]",
            [TO, "a [case=dat] -> b [case=acc]"],
            "b [case=acc]",
            id="an exception uses a feature up",
        ),
        pytest.param(
            "a [case=dat]",
            [TO, "a [case=dat] -> b [case=dat]"],
            "b [case=dat] (case to)",
            id="a repeated feature is only a test",
        ),
        pytest.param("a", ["a -> b", "a -> c"], "b", id="of equals the earlier wins"),
        pytest.param(
            "a [n=1]",
            ["a -> b (det the)", "$X [n=1] -> $X (det the)"],
            "b (det the)",
            id="a word is added once",
        ),
        pytest.param(
            "a (det b)",
            ["a -> a (det the mod c)"],
            "a (det b mod c)",
            id="a single relation is not doubled",
        ),
        pytest.param("a (mod b)", ["a -> a (mod c)"], "a (mod b mod c)", id="other relations are"),
        pytest.param(
            "a (det b)",
            ["$X (det $Y) -> $X (det $Y det the)"],
            "a (det b det the)",
            id="unless the rule asks for both",
        ),
        pytest.param(
            "a (x b x c)", ["$X (x $Y) -> $X (y $Y)"], "a (y b y c)", id="a rule applies everywhere"
        ),
        pytest.param(
            "a (x b (y c))",
            ["$X (x b) -> $X [f=1]", "$X (y $Y) -> $X (z $Y)"],
            "a [f=1] (z c)",
            id="a dropped word's dependents move up",
        ),
        pytest.param(
            "a (x aux (y b z c))", ["aux (y $X) -> $X"], "a (x b (z c))", id="a dropped governor"
        ),
        pytest.param(
            "a (x b (adv gern i c))",
            ["$X (adv gern [aid=1]) -> like [aid=1] (ii $X)", "a (x $X) -> a (y $X)"],
            "a (y like (ii b (i c)))",
            id="a head switch below a changed relation",
        ),
        pytest.param(
            "a (i b ii c)",
            ["a (i $X ii $Y) -> z (i $Y ii $X)"],
            "z (i c ii b)",
            id="swapped arguments",
        ),
        pytest.param(
            "a (x b)",
            ["$X (x $Y x $Z) -> $X (x $Y (y $Z))"],
            "a (x b)",
            id="one node cannot match twice",
        ),
    ],
)
def test_how_rules_combine(source, rules, expected):
    assert unordered(transfer(source, *rules, single="det").structure) == unordered(
        structure(expected)
    )


def test_the_dictionary_follows_the_parts_of_speech():
    entries = [("a", "n", "flight", "noun"), ("a", "v", "fly", "verb")]

    def lemma(*case):
        return transfer(*case, entries=entries).structure.nodes[0].lemma

    assert [lemma("a [class=n]"), lemma("a [class=v]"), lemma("a")] == ["flight", "fly", "flight"]
    assert lemma("a [class=n]", "$X [class=n] -> $X [class=verb]") == "fly"


@st.composite
def any_rules(draw):
    """Rules of any shape, with few tests, so that many of them overlap."""

    def pattern(lemmas):
        heads = (-1, *(draw(st.integers(0, n)) for n in range(len(lemmas) - 1)))
        relations = ("", *(draw(st.sampled_from(["obj", "det"])) for _ in heads[1:]))
        return OpenPattern(heads, relations, tuple(map(Mention, lemmas)))

    size = draw(st.integers(1, 3))
    kept = draw(st.lists(st.integers(0, size - 1), min_size=1, unique=True))
    partners = tuple(draw(st.permutations(kept + [-1] * draw(st.integers(0, 2)))))
    if partners[0] == -1 and 0 not in partners:
        partners = (0, *partners[1:])
    source = pattern([None if node in partners else "a" for node in range(size)])
    return TransferRule(source, pattern(["new" if p < 0 else None for p in partners]), partners)


@settings(max_examples=120)
@given(st.lists(any_rules(), max_size=6), st.lists(trees(9, "aab"), min_size=1, max_size=4))
def test_any_rules_give_one_tree_with_nothing_lost_or_doubled(rules, sources):
    grammar = Grammar(dictionary(), RuleSet(list(map(RatedRule, rules)), ["det"]))
    for source, result in zip(sources, grammar.transfer(sources), strict=True):
        output = result.structure
        assert sum(node.head == -1 for node in output.nodes) == 1
        assert sorted(output.preorder()) == list(range(len(output.nodes)))
        assert all(node.relation for node in output.nodes)
        origins = [origin for origin in result.origins if origin >= 0]
        assert len(set(origins)) == len(origins)
        assert {n for n, node in enumerate(source.nodes) if node.lemma != "a"} <= set(origins)


@pytest.mark.parametrize("tree", [chain(2000), fan(2000)], ids=["deep", "wide"])
def test_the_largest_trees_are_transferred(tree):
    rules = rule_set("$X (dep $Y) -> $X (obj $Y)", "$X (dep $Y dep $Z dep no) -> $X (a $Y b $Z)")
    (result,) = Grammar(dictionary(), rules).transfer(
        [Structure((*tree.nodes[:-1], Node("no", 0, "x")))]
    )
    assert [node.relation for node in result.structure.nodes] == ["root", *["obj"] * 1998, "x"]


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("go [class=V]", "go [class=V form=fin tense=past]"),
        ("go [class=V t=now]", "go [class=V form=fin tense=now]"),
        ("go [class=V t=no]", "go [class=V form=inf] (mark to [class=P kind=particle])"),
        ("may [class=V]", "may [class=V modal=yes]"),
        ("may [class=N]", "may [class=N]"),
    ],
)
def test_the_default_that_agrees_best_fills_what_rules_leave_open(source, target):
    rules = "$X [t=now] -> $X [tense=now]", "$X [t=no] -> $X [form=inf] (mark to)"
    defaults = """
        $X [class=V form=fin tense=past]  $X [class=V form=inf]
        may [class=V modal=yes]  to [class=P kind=particle]
    """
    result = transfer(source, *rules, defaults=defaults)
    assert unordered(result.structure) == unordered(structure(target))
