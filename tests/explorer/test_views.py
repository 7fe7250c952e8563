import html
import re

import pytest

from rulestore.explorer.views.sql import EXAMPLES


@pytest.fixture(scope="module")
def client(client_for, demo):
    return client_for(demo / "demo.duckdb")


def test_empty_and_untrained_stores_say_what_to_run(client_for, examples):
    client = client_for(examples.path)
    assert "rulestore train" in client.get("/translate").text
    assert "rulestore select" in client.get("/selected").text
    assert "yields no rules" in client.get("/pairs/6?rules=1").text
    examples.remove("de")
    for view in ("/", "/rules", "/pairs", "/features", "/divergences", "/store"):
        assert "rulestore import" in client.get(view).text, view


@pytest.mark.parametrize(
    ("address", "status", "message"),
    [
        ("/pairs/99999999999999999999", 404, "its ids run from 1 to"),
        ("/pairs/1?root=x", 404, "no such rule root"),
        ("/pairs/1?on=-1.x.99999999", 200, "Rule root"),
        ("/pairs/1?root=2-2&on=1&turn=4", 200, "sehen(nsubj Hund(det $X0) obj Katze"),
        ("/pairs/1?pick=s99&pick=x&pick=t1.y&rest=x&label=x", 200, "Click some words"),
        ("/pairs/1.svg", 200, "<svg"),
        ("/pairs/1?corpus=x", 200, "Pair 1"),
        ("/?corpus=x", 404, "holds no corpus named 'x'"),
        ("/?q=%00", 200, "No word"),
        ("/word?lemma=Hund&pos=VERB", 200, "other parts of speech"),
        ("/word?lemma=dog", 200, "The other side has it"),
        ("/search", 200, "How to write a request"),
        ("/search?request=pattern { X [lemma=re%22(%22] }", 400, "expected a regular expression"),
        ("/search?request=pattern { X [] }&by=Y.lemma", 400, "Y is no node of the pattern"),
        ("/search?request=pattern { X [] }&by=a&by=b&by=c&by=d&by=e", 400, "at most 4 keys"),
        ("/search?request=pattern { X [] }&is1=%00&is3=x&page=999999&cross=1", 200, "0 matches"),
        ("/search?request=pattern { }", 200, "120 matches"),
        ("/search?request=pattern { X [lemma=hund] }", 200, "the nearest: Hund"),
        ("/search/rules?request=pattern { X [upos=ADJ]; Y [upos=DET] }", 400, "joined by edges"),
        ("/search/999?request=pattern { X [] }", 404, "its ids run from 1 to"),
        ("/divergences?kind=x", 400, "relations, pos or order"),
        ("/divergences/sentences?source=x&target=%2B^", 200, "0 matches"),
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
    response = client.get(address, follow_redirects=True)
    assert response.status_code == status
    assert message in html.unescape(response.text)


def test_each_example_query_gives_rows(client):
    assert len(EXAMPLES) == 12
    for title, query in EXAMPLES:
        assert "<td" in client.get("/sql", query_string={"query": query}).text, title


def test_downloads_keep_formulas_as_text(client):
    response = client.get("/sql.csv", query_string={"query": "SELECT '=1+1' AS a, -1 AS b"})
    assert response.text == "a,b\n'=1+1,-1\n"


def test_pairs_come_in_pages(client):
    first, second, last = (client.get(f"/pairs?page={page}").text for page in (1, 2, 3))
    assert re.findall(r'href="/pairs/(\d+)"', second) == [str(n) for n in range(51, 101)]
    assert ["Next" in page for page in (first, second, last)] == [True, True, False]


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("/rules?lemma=Hund&max_size=1&page=1", "Hund(det $X0) -> dog(det $X0)"),
        ("/rule?rule=Hund(det $X0) -> dog(det $X0)&page=1", "<mark>dog</mark>"),
        ("/pairs?text=s3&page=1", "Das Buch gefällt"),
        ("/pairs/1?root=2-2&on=1", "sehen(nsubj Hund(det $X0) obj $X1"),
        ("/features?method=predictability&reverse=on&pos=VERB", "Tense to Tense"),
        ("/features/match?source=Tense&target=Tense&reverse=on&pos=VERB", "<b><bdi>see</bdi>"),
        ("/translate?n=1&parse=1%09Hund%09Hund%09NOUN%09_%09_%090%09root%09_%09_", "Hund -> dog"),
        ("/sql?query=FROM range(101)&page=2", "1 row on this page"),
    ],
)
def test_the_first_releases_addresses_keep_their_meaning(client, address, shown):
    assert shown in html.unescape(client.get(address).text)
