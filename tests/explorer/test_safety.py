import urllib.request
from contextlib import closing

import psutil
import pytest

from rulestore import RuleStore
from rulestore.explorer import create_app
from rulestore.explorer.served import ServedStore
from rulestore.store.query_process import QueryLimits
from rulestore.structures import Node, Structure
from tests.commands import run
from tests.helpers import EXAMPLES, store_of

pytestmark = pytest.mark.slow

SCRIPT = "<script>'\"&"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    store = RuleStore(tmp_path_factory.mktemp("safety") / "s.duckdb")
    store.import_corpus(*EXAMPLES)
    return store.path


@pytest.fixture(scope="module")
def client(client_for, path):
    return client_for(path, QueryLimits(memory=200_000_000, size=1_000_000))


@pytest.fixture(scope="module")
def hasty_client(client_for, path):
    return client_for(path, QueryLimits(seconds=3))


def ask(client, query, view="/sql"):
    return client.get(view, query_string={"query": query})


def test_it_listens_on_the_loopback_address_only(serve, path):
    address, server = serve(path)
    listening = [
        c.laddr for c in psutil.Process(server.pid).net_connections() if c.status == "LISTEN"
    ]
    assert [each.ip for each in listening] == ["127.0.0.1"]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as response:
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]
    assert "--port" in run("serve", path, "--port", listening[0].port, status=1).stderr


@pytest.mark.parametrize("host", ["other.test", "127.0.0.1.other.test", "localhost@other.test", ""])
def test_another_host_name_is_refused(client, host):
    response = client.get("/", headers={"Host": host})
    assert response.status_code == 400
    assert "s.duckdb" not in response.text


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.test"},
        {"Origin": "http://localhost:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_requests_from_other_sites_are_refused(client, headers):
    as_page = {**headers, "Sec-Fetch-Dest": "document"}
    assert client.post("/translate", headers=as_page).status_code == 403
    assert client.get("/sql", headers={**headers, "Sec-Fetch-Dest": "image"}).status_code == 403
    assert client.get("/sql", headers=as_page).status_code == 200
    assert client.post("/translate", headers={"Origin": "http://localhost"}).status_code == 303


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM pairs",
        "CREATE TEMP TABLE t AS SELECT 1",
        "COPY pairs TO '{folder}/out.csv'",
        "EXPLAIN ANALYZE COPY pairs TO '{store}' (USE_TMP_FILE false)",
        "EXPORT DATABASE '{folder}/out'",
        "ATTACH '{folder}/other.duckdb'",
        "FROM read_text('{text}')",
        "FROM '{text}'",
        "SELECT content FROM read_blob('{store}')",
        "FROM glob('{folder}/*')",
        "LOAD json",
        "SET threads = 1",
        "PRAGMA enable_profiling",
        "SELECT 1; SET enable_external_access = true",
    ],
)
def test_the_sql_box_only_reads_the_store(client, path, query):
    before = path.read_bytes()
    query = query.format(folder=path.parent, store=path, text=EXAMPLES[0])
    assert [ask(client, query, view).status_code for view in ("/sql", "/sql.csv")] == [400, 400]
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT max(hash(i)) FROM range(10_000_000_000_000) t(i)", "more than 3 seconds"),
        ("SELECT levenshtein(repeat('a', 900_000), repeat('b', 900_000))", "more than 3 seconds"),
        ("SELECT len(list(i)) FROM range(60_000_000) t(i)", "200 MB"),
        ("SELECT length(repeat('a', 900_000_000))", "200 MB"),
        ("SELECT repeat('a', 2_000_000)", "larger than 1 MB"),
    ],
)
def test_the_sql_box_has_limits_and_outlives_them(client, hasty_client, query, message):
    client = hasty_client if "seconds" in message else client
    assert message in ask(client, query).text
    assert ask(client, "SELECT count(*) AS n FROM pairs", "/sql.csv").text == "n\n6\n"


@pytest.mark.parametrize(
    ("request_text", "message"),
    [
        ("; ".join(f"X{n} []" for n in range(12)), "combinations of nodes"),
        ("; ".join(f"X{n} []" for n in range(40)), "the limit is 32"),
        ('X [lemma=re"((a{999}){999}){999}"]', "expected a regular expression"),
        ("X [lemma=" + "a" * 30_000 + "]", "longer than the limit"),
    ],
    ids=["combinations", "nodes", "regular expression", "length"],
)
def test_a_vast_request_is_refused(client, request_text, message):
    arguments = {"request": f"pattern {{ {request_text} }}"}
    for view in ("/search", "/search/rules"):
        assert message in client.get(view, query_string=arguments).text
    assert "2 matches" in client.get("/search?request=pattern { X [lemma=re%22(G.*)*%22] }").text


@pytest.mark.parametrize(
    "limits", [QueryLimits(seconds=5), QueryLimits(memory=200_000_000)], ids=["time", "memory"]
)
def test_a_request_has_limits_and_the_server_outlives_them(client_for, tmp_path, limits):
    # Just under the limit on combinations, and with paths to find for each.
    chain = Structure(tuple(Node("a", n - 1, "dep" if n else "root") for n in range(350)))
    client = client_for(store_of(tmp_path / "s", [(chain, chain, [])]).path, limits)
    heavy = {"request": "pattern { X []; Y []; Z [] }", "by": ["path(X,Y)", "path(Y,Z)"]}
    assert "the query needs more than" in client.get("/search", query_string=heavy).text
    assert "350 matches" in client.get("/search?request=pattern { X [] }").text


def test_the_store_is_let_go_after_a_request(tmp_path):
    store = RuleStore(tmp_path / "s")
    store.import_corpus(*EXAMPLES)
    with closing(ServedStore(store.path)) as served:
        client = create_app(served).test_client()
        pages = [
            "/search?request=pattern { X []; ~X [] }",
            "/features/match?source=Case&target=Number",
        ]
        before = [client.get(page).text for page in pages]
        served.let_go()
        run("link", store.path, 4, "--remove", "0-0")
        assert all(client.get(page).text != old for page, old in zip(pages, before, strict=True))


def test_rows_are_limited(client):
    assert ask(client, "FROM range(10_000_000_000)").text.count("<tr>") == 1 + 100
    assert "at most 100,000 rows" in ask(client, "FROM range(10_000_000_000)", "/sql.csv").text


def test_corpus_text_is_escaped_in_every_view(client_for, tmp_path):
    def side(value):
        top = Node(SCRIPT, -1, "root", SCRIPT, ((SCRIPT, SCRIPT + value),), SCRIPT)
        return Structure((top, top._replace(head=0, relation=SCRIPT)), id=SCRIPT, text=SCRIPT)

    pairs = [(side(value), side(value), [(0, 0), (1, 1)]) for value in "12" * 4]
    store = store_of(tmp_path / "s", pairs, name=SCRIPT)
    store.train()
    rule = str(next(store.unpack(1)))
    client = client_for(store.path)
    for view, arguments in {
        "/": {},
        "/store": {},
        "/word": {"lemma": SCRIPT, "corpus": SCRIPT},
        "/search": {"request": "pattern { X -> Y }", "by": "X.lemma", "is1": SCRIPT},
        "/search/rules": {"request": "pattern { X -> Y }"},
        "/divergences": {},
        "/pairs/2": {"pick": ["s0", "t0"], "label": "feats"},
        "/pairs/3": {"rules": 1},
        "/rules": {"lemma": SCRIPT},
        "/rule": {"rule": rule},
        "/pairs": {"text": SCRIPT},
        "/pairs/1": {},
        "/pairs/1.svg": {},
        "/features": {"pos": SCRIPT},
        "/features/match": {"source": SCRIPT, "target": SCRIPT},
        "/translate": {"parse": f"1\t{SCRIPT}\t{SCRIPT}\tX\t_\t_\t0\troot\t_\t_\n"},
        "/sql": {"query": 'SELECT lemma AS "<script>" FROM nodes'},
    }.items():
        response = client.get(view, query_string=arguments)
        assert response.status_code == 200, view
        assert "&lt;script&gt;" in response.text, view
        assert "<script" not in response.text, view
