import html
import re
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulestore import RuleStore
from rulestore.drawing import pair_svg, rule_svg
from rulestore.explorer.views.sql import EXAMPLES
from rulestore.packing import Choice, Unpacker, pack, serialize
from rulestore.structures import Pairs
from tests.strategies import AWKWARD, linked_pairs, policies


@pytest.fixture(scope="module")
def client(client_for, demo):
    return client_for(demo / "demo.duckdb")


def test_empty_and_untrained_stores_say_what_to_run(client_for, examples):
    client = client_for(examples.path)
    assert "rulestore train" in client.get("/translate").text
    assert "rulestore select" in client.get("/selected").text
    assert "yields no rules" in client.get("/pairs/6").text
    examples.remove("de")
    for view in ("/", "/rules", "/pairs", "/features"):
        assert "rulestore import" in client.get(view).text, view


@pytest.mark.parametrize(
    ("address", "status", "message"),
    [
        ("/pairs/99999999999999999999", 404, "its ids run from 1 to"),
        ("/pairs/1?root=x", 404, "no such rule root"),
        ("/pairs/1?on=-1.x.99999999", 200, "Rule root"),
        ("/rule?rule=a(", 400, "expected"),
        ("/rule?rule=a+->+b&page=-4", 200, "In 0 sentence pairs"),
        ("/rules?lemma=hund&max_size=x", 200, "Hund"),
        ("/features?method=x", 400, "covariation or predictability"),
        ("/features?method=predictability&reverse=1", 200, "Tense"),
        ("/features/match?source=x&target=y", 404, "they have"),
        ("/translate?parse=1%09a", 200, "the parse, line 1"),
        ("/sql?query=SELEC", 400, "syntax error"),
        ("/nothing", 404, "not found"),
    ],
)
def test_odd_addresses_get_a_plain_answer(client, address, status, message):
    response = client.get(address)
    assert response.status_code == status
    assert message in html.unescape(response.text)


def test_each_example_query_gives_rows(client):
    assert len(EXAMPLES) == 10
    for title, query in EXAMPLES:
        assert "<td" in client.get("/sql", query_string={"query": query}).text, title


def test_downloads_keep_formulas_as_text(client):
    response = client.get("/sql.csv", query_string={"query": "SELECT '=1+1' AS a, -1 AS b"})
    assert response.text == "a,b\n'=1+1,-1\n"


def test_pictures_for_papers_and_notebooks(demo, tmp_path):
    with RuleStore(demo / "demo.duckdb") as store:
        drawing, rule = store.show(1), next(store.unpack(1))
    drawing.save(tmp_path / "pair.svg")
    assert (tmp_path / "pair.svg").read_text("utf-8") == drawing._repr_svg_()
    assert "$X0" in ElementTree.fromstring(rule._repr_svg_()).itertext()


@settings(max_examples=40)
@given(linked_pairs(lemmas=AWKWARD, rich=True), policies, st.lists(st.integers(0, 12), max_size=5))
def test_turning_variables_stays_within_the_statements(pair, policy, turns):
    (packed,) = pack(Pairs.from_structures([pair]), policy)[0]
    texts = set(ElementTree.fromstring(pair_svg(packed)).itertext())
    assert texts >= {node.lemma for side in pair[:2] for node in side.nodes}
    for root in packed.roots[:2]:
        allowed, choice = (
            set(map(serialize, Unpacker(packed).at(root).rules())),
            Choice.of(packed, root),
        )
        for variable in turns:
            turned = choice.turned(variable)
            assert (turned.on != choice.on) == choice.is_free(variable)
            choice = Choice.of(packed, root, turned.on)
            assert serialize(choice.rule) == serialize(turned.rule) in allowed
            assert Choice.of_rule(packed, choice.rule).on == choice.on
        drawn = ElementTree.fromstring(rule_svg(choice.rule))
        assert len(re.findall("rect", ElementTree.tostring(drawn, "unicode"))) == sum(
            len(pattern.children) for pattern in choice.rule
        )
