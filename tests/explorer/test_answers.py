"""Each count leads to as many sentences, and each table and picture to a file."""

import html
import re
import shlex
import shutil
from urllib.parse import parse_qs, urlsplit

import pytest

from rulestore import RuleStore

SUBJECTS = "/search?request=pattern { V -[nsubj]-> S }"
PAGES = [
    "/",
    "/word?lemma=gefallen",
    "/word?lemma=Katz",
    f"{SUBJECTS}&by=V.lemma&by=~S.deprel&cross=1",
    "/search/rules?request=pattern { V -[iobj]-> S }",
    "/divergences",
    "/features",
    "/features/matches",
    "/features/match?source=Tense&target=Tense",
    "/pairs",
    "/pairs/3?pick=s2&pick=t2",
    "/pairs/3?rules=1",
    "/rules?lemma=Hund",
    "/rule?rule=Hund(det $X0) -> dog(det $X0)",
    "/sql?query=FROM links",
    "/store",
]


@pytest.fixture(scope="module")
def path(demo, tmp_path_factory):
    """The sample, and its DSyntS trees as a corpus of another language."""
    with RuleStore(shutil.copy(demo / "demo.duckdb", tmp_path_factory.mktemp("two"))) as store:
        sides = demo / "de.dsynts", demo / "en.dsynts", demo / "dsynts.links"
        store.import_corpus(*sides, corpus="a & b", languages=("gsw", "en"))
    return store.path


@pytest.fixture(scope="module")
def get(client_for, path):
    client = client_for(path)

    def response(address):
        found = client.get(address, follow_redirects=True)
        assert found.status_code == 200, address
        return found

    return response


def links(page):
    """Each with its attributes and its text."""
    found = re.findall(r'<a ([^>]*?)href="(/[^"]*)"([^>]*)>(.*?)</a>', page, re.DOTALL)
    return [(html.unescape(to), before + after, text) for before, to, after, text in found]


def totals(page):
    found = re.search(r"<b>([\d,]+) match(?:es)?</b> in ([\d,]+) pair", page)
    return int(found[1].replace(",", "")), int(found[2].replace(",", ""))


@pytest.mark.parametrize(
    ("typed", "path_to", "shown"),
    [
        ("gefällt", "/word", "is a form of it"),
        ("likes", "/word", "gefallen"),
        ("pattern { V -[iobj]-> N }", "/search", "~N.deprel"),
        ("V -[iobj]-> N", "/search", "matches</b>"),
        ("sieht die", "/pairs", "Der Hund sieht die Katze."),
        ("Katse", "/word", ">Katze<"),
    ],
)
def test_the_box_takes_words_of_either_side_requests_and_text(get, typed, path_to, shown):
    response = get(f"/?corpus=rulestore-demo&q={typed}")
    assert response.request.path == path_to
    assert shown in response.text
    assert ("reverse" in response.request.args) == (typed == "likes")


def test_the_counts_of_an_entry_lead_to_their_sentences(get):
    page = get("/word?lemma=Hund").text
    ((address, _, text),) = [each for each in links(page) if "occurrences" in each[2]]
    assert text == f"{totals(get(address).text)[0]} occurrences"
    page = get("/word?lemma=gefallen").text
    row = re.search(r'<td><a href="([^"]*)">.*?</td>\s*<td class="number">(\d+)', page)
    assert totals(get(html.unescape(row[1])).text)[0] == int(row[2])
    counted = [(to, re.fullmatch(r"(\d+)( pairs)?", text)) for to, _, text in links(page)]
    pairs = {to: int(found[1]) for to, found in counted if found}
    assert len(pairs) >= 2
    assert {to: totals(get(to).text)[1] for to in pairs} == pairs


@pytest.mark.parametrize("kind", ["relations", "pos", "order"])
def test_cells_and_rows_of_a_heat_map_lead_to_their_sentences(get, kind):
    page = get(f"/divergences?kind={kind}&corpus=rulestore-demo&reverse=1").text
    counted = [(to, re.search(r'aria-label="[^"]*: (\d+)', about)) for to, about, _ in links(page)]
    counts = [(to, int(found[1])) for to, found in counted if found]
    assert len(counts) > 10
    for to, count in (counts[0], *counts[-2:]):
        assert totals(get(to).text)[0] == count


def test_a_cell_of_a_cross_table_leads_to_its_matches_and_those_to_their_picture(get):
    page = get(f"{SUBJECTS}&by=V.lemma&by=~S.deprel&cross=1").text
    ((address, about, _),) = [each for each in links(page) if "gefallen to obj" in each[1]]
    page = get(address).text
    count = int(re.search(r": (\d+) of", about)[1])
    lines = [to for to, about, _ in links(page) if "sentences" in about]
    assert f"{count} matches where" in page
    assert len(lines) == count
    assert "[lemma=gefallen]" in get(lines[0]).text


def test_the_three_counts_of_an_exact_rule_lead_to_their_pairs(get, path):
    rule = "Karte(det $X0) -> map(det $X0)"
    with RuleStore(path) as store:
        counts = store.rule_counts(rule)
    for side, count in (
        ("", counts.count),
        ("source", counts.lhs_count),
        ("target", counts.rhs_count),
    ):
        assert f"n {count} sentence pairs" in get(f"/rule?rule={rule}&side={side}").text
    # Here the right side has other left sides too.
    assert "is in 0 sentence" not in get("/rule?rule=x(det $X0) -> map(det $X0)&side=target").text


@pytest.mark.parametrize("address", PAGES)
def test_every_page_offers_the_corpora_and_directions_and_its_links_keep_them(get, address):
    page = get(f"{address}{'&' if '?' in address else '?'}corpus=rulestore-demo").text
    header, main = page.split("<main")
    offered = [parse_qs(urlsplit(to).query) for to, _, _ in links(header)]
    assert any(each.get("corpus") == ["a & b"] for each in offered)
    assert [text.strip() for _, _, text in links(header)[-2:]] == ["de → en", "en → de"]
    assert offered[-1]["reverse"] == ["1"]
    assert [to for to, _, _ in links(main) if "corpus=rulestore-demo" not in to] == []
    assert main.count("<form") == main.count('name="corpus" value="rulestore-demo"')
    # The other direction has an answer too, so a word or a rule is turned round with it.
    if "Katz" not in address:
        turned = get(links(header)[-1][0]).text
        assert not re.search("No word|No rule here|In 0 sentence", turned)


def test_a_corpus_narrows_every_count(get):
    assert "different languages" in get("/").text
    assert "Hund" not in get("/pairs?corpus=a+%26+b").text
    query = "/sql.csv?query=SELECT count(*) n FROM pairs"
    assert [get(query + own).text for own in ("", "&corpus=a+%26+b")] == ["n\n122\n", "n\n2\n"]
    assert "has no relation nsubj" in get(f"{SUBJECTS}&corpus=a+%26+b").text
    assert "has none" in get("/divergences?kind=order").text


@pytest.mark.slow
@pytest.mark.parametrize("address", [*PAGES[1:2], *PAGES[3:], SUBJECTS, "/pairs/121"])
def test_every_download_is_a_file_of_its_kind(get, address):
    starts = {"svg": b"<", "png": b"\x89PNG", "pdf": b"%PDF", "md": b"|", "tex": (b"%", b"\\")}
    files = [to for to, _, _ in links(get(address).text) if "download=" in to]
    assert files
    for to in files:
        response = get(to)
        name = response.headers["Content-Disposition"].removeprefix("attachment; filename=")
        assert response.data.startswith(starts.get(name.rpartition(".")[2], b"")), to
        assert response.data.count(b"\n") > 1 or name.endswith(".svg"), to


def test_a_download_holds_the_chosen_group(get):
    rows = get(f"{SUBJECTS}&by=~S.deprel&is1=obj&download=matches.csv").text.splitlines()
    count = totals(get(f"{SUBJECTS[:-1]}; ~S [deprel=obj] }}").text)[0]
    assert len(rows) == 1 + count > 2


@pytest.mark.parametrize(
    ("picks", "arguments"),
    [
        ("pick=s0&pick=t3", ["--remove", "0-3"]),
        ("pick=t3", ["--remove", "0-3"]),
        ("pick=s1&pick=s0&pick=t3&pick=t0", ["--add", "1-0"]),
        ("pick=s0&pick=s1&pick=t3", ["--remove", "0-3"]),
        ("pick=s2&pick=t0&pick=s1&reverse=1", ["--add", "1-0"]),
    ],
)
def test_picked_words_give_the_command_that_corrects_their_link(get, path, picks, arguments):
    command = re.search(r'<pre class="command">(.*?)</pre>', get(f"/pairs/3?{picks}").text)[1]
    words = shlex.split(html.unescape(re.sub("<[^>]*>", "", command)))
    assert words == ["rulestore", "link", str(path), "3", *arguments]


@pytest.mark.parametrize("scope", ["", "&reverse=1"])
def test_the_counts_of_a_requests_rules_lead_to_their_pairs(get, scope):
    page = get(SUBJECTS.replace("/search", "/search/rules") + scope).text
    counted = [(to, re.fullmatch(r"(\d+)( pairs)?", text)) for to, _, text in links(page)]
    pairs = {to: int(found[1]) for to, found in counted if found}
    assert len(pairs) > 2
    assert min(pairs.values()) > 1
    assert {to: totals(get(to).text)[1] for to in pairs} == pairs
