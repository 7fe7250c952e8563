"""Every page of the explorer in a real browser: once by mouse, and once by keyboard alone."""

import os
import re
import shutil
import subprocess
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from rulestore import RuleStore
from tests.commands import on_the_path
from tests.helpers import mirrored, store_of

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="no chromium on the PATH")]

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]
#: What a browser leaves of a screen of 1366 by 768 pixels.
LAPTOP = {"width": 1366, "height": 660}
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE // 4)


class User:
    def __init__(self, page, has_mouse):
        self.page, self.has_mouse = page, has_mouse

    def reach(self, element):
        if self.has_mouse:
            return
        element.wait_for()
        for _ in range(400):
            if element.evaluate("element => element == document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {element}")

    def press(self, element):
        self.reach(element)
        element.click() if self.has_mouse else self.page.keyboard.press("Enter")

    def follow(self, name, within="body", role="link"):
        """A link or a button by its name, or a locator. Waits for the page that it leads to."""
        is_name = isinstance(name, str | re.Pattern)
        found = (
            self.page.locator(within).get_by_role(role, name=name, exact=True) if is_name else name
        )
        with self.page.expect_navigation():
            self.press(found.first)

    def unfold(self, text):
        self.press(self.page.locator("summary", has_text=text).first)

    def send(self, label, text, button):
        field = self.page.get_by_label(label)
        field.click() if self.has_mouse else self.reach(field)
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(text)
        self.follow(button, role="button")

    def download(self, group, name):
        with self.page.expect_download() as download:
            self.press(self.page.get_by_label(group).get_by_role("link", name=name).first)
        return download.value.path().read_bytes()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture(scope="module")
def address(serve, demo, tmp_path_factory):
    with RuleStore(shutil.copy(demo / "demo.duckdb", tmp_path_factory.mktemp("served"))) as store:
        store.import_corpus(demo / "de.pl", demo / "en.pl", demo / "xle.links", corpus="lfg")
        rules = store.path.with_name("rules.txt")
        rules.write_text("@SOURCE: gefallen (iobj $X)\n@TARGET: like (nsubj $X)\n")
        store.import_selected(rules)
        store.train(corpus="rulestore-demo")
    return serve(store.path)[0]


@pytest.fixture
def page(browser, address):
    page, complaints = browser.new_page(base_url=address, viewport=LAPTOP), []
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda message: "400" in message.text or complaints.append(message.text))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or complaints.append(r.url))
    page.goto("/")
    yield page
    page.close()
    assert complaints == []


@pytest.fixture(params=["mouse", "keyboard"])
def user(page, request):
    return User(page, request.param == "mouse")


def test_from_a_word_to_its_sentences_a_picture_and_a_file(user, page):
    user.send("A word or a request", "gefällt", "Ask")
    expect(page.get_by_role("heading", level=1)).to_have_text("gefallen")
    rule = page.locator(".open-rule").first
    expect(rule).to_contain_text(re.compile(r"gefallen\(.*nsubj \$X.*→ like\(.*obj \$X"))
    user.unfold("Pin or ban")
    expect(rule.locator(".command").first).to_be_visible()

    user.follow(rule.locator("p a"))
    user.follow(page.locator(".concordance a"))
    expect(page.locator(".word.marked", has_text="gefällt")).to_be_visible()
    user.follow("cut")
    expect(page.locator("figure")).to_contain_text("…")
    assert user.download("Download the picture", "PNG").startswith(b"\x89PNG")
    assert b"\\begingl" in user.download("Download a glossed example", "expex")


def test_a_word_that_is_missing_leads_to_one_like_it_and_to_the_other_direction(user, page):
    user.send("A word or a request", "Katse", "Ask")
    user.follow("Katze")
    user.follow("target → source")
    expect(page.get_by_role("heading", level=1)).to_have_text("cat")


def test_a_question_its_groups_its_keys_and_its_rules(user, page):
    user.follow(re.compile("Under which heads"))
    expect(page.locator(".groups tbody tr").first).to_contain_text("gefallen like")

    user.send("A request", "pattern { X -[nsubj]-> S", "Search")
    expect(page.get_by_role("alert")).to_contain_text("column 25")
    user.send("A request", "pattern { V -[nsubj]-> S }", "Search")
    user.follow("obj", ".groups")
    expect(page.locator(".concordance mark").first).to_be_visible()
    assert all("gef" in line for line in page.locator(".concordance li").all_inner_texts())

    user.unfold("Group by")
    user.follow("V.Tense")
    user.follow("Cross table")
    user.follow(re.compile("^obj to Pres"))
    heading, state = page.locator("#matches").inner_text(), page.url
    assert heading.endswith("where ~S.deprel is obj and V.Tense is Pres")
    assert b"\\toprule" in user.download("Download the groups", "LaTeX")

    user.follow("Rules", "main")
    expect(page.locator(".open-rule").first).to_contain_text("$X0(nsubj $X1) →")
    page.goto(state)
    expect(page.locator("#matches")).to_have_text(heading)


def test_divergences_in_one_corpus_and_the_other_direction(user, page):
    user.follow("Divergences")
    user.unfold("Corpus")
    user.follow(re.compile("^rulestore-demo"))
    user.follow("en → de")
    user.follow("Parts of speech")
    assert user.download("Download the heat map", "SVG").startswith(b"<?xml")
    user.follow(re.compile("^VERB to ADV"))
    expect(page.locator(".concordance li").first).to_contain_text(re.compile("likes.*gern", re.S))


def test_picked_words_give_a_request_and_a_command(user, page):
    user.follow("Sentences")
    user.send("Text or sentence id", "s3", "Find pairs")
    user.follow(page.locator(".concordance a"))
    for word in ("#source-2", "#source-4", "#target-1"):
        user.follow(page.locator(word))
        expect(page.locator(word)).to_be_focused()
    expect(page.locator(".command").first).to_contain_text("3 --remove 4-1")
    user.follow("NOUN", "[aria-label='What to ask of Lehrer']")
    user.follow("any", "[aria-label='What to ask of teacher']")
    user.follow("Search")
    expect(page.get_by_label("A request")).to_have_value(
        "pattern { W0 [lemma=gefallen]; W0 -[iobj]-> X0; X0 [upos=NOUN]; ~X0 [] }"
    )
    assert page.locator(".concordance li").count() > 3


def test_a_pair_with_no_word_order_is_two_trees(user, page):
    user.follow("Store")
    user.follow("lfg", "table")
    user.follow(re.compile("How is each word translated"))
    user.follow(page.locator(".concordance a"))
    expect(page.locator(".pair.trees")).to_be_visible()
    user.follow("Search")
    expect(page.locator("#totals")).to_have_text("1 match in 1 pair")


def test_an_exact_rule_and_turning_its_variable(user, page):
    user.follow("Exact rules")
    user.send("Source lemma", "Hund", "Find rules")
    user.follow("Hund(det $X0) -> dog(det $X0)")
    expect(page.locator(".concordance li").first.locator("mark")).to_contain_text(["Hund", "dog"])

    user.follow("Vary the rule")
    rule = page.locator("#result .notation")
    user.follow(re.compile(", der, on"))
    expect(rule).to_have_text("Hund(det der) -> dog(det the)")
    assert int(page.locator("#result dd").first.inner_text()) > 1

    # The node keeps the focus, and the address alone brings the state back.
    turned_on = page.url
    expect(page.get_by_role("link", name=", der, off")).to_be_focused()
    page.keyboard.press("Enter")
    expect(rule).to_have_text("Hund(det $X0) -> dog(det $X0)")
    page.goto(turned_on)
    expect(rule).to_have_text("Hund(det der) -> dog(det the)")


def test_a_cell_of_the_features_leads_to_values_and_sentences(user, page):
    user.follow("Features")
    user.follow("Best matches")
    user.follow("Tense")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Tense to Tense")
    user.follow("Features")
    user.follow(re.compile("^Tense to Tense"))
    expect(page.locator("tr.best").first).to_contain_text("PastPast")
    user.follow(page.locator(".concordance a"))
    expect(page.locator(".word.marked")).to_have_count(2)


def test_a_selected_rule_leads_to_its_sentences(user, page):
    user.follow("Selected rules")
    user.follow(re.compile("^gefallen"))
    expect(page.locator(".concordance li").first).to_contain_text("gefällt")


def test_translate(user, page, demo):
    user.follow("Translate")
    user.send("A parse", (demo / "test.de.conllu").read_text("utf-8").split("\n\n")[0], "Translate")
    best = page.locator(".translation").first
    expect(best.locator("summary")).to_contain_text("The child sees the dog.")
    assert user.download("Download the tree", "SVG").startswith(b"<svg")
    user.follow(best.locator("td a"))
    expect(page.locator(".concordance li, figure").first).to_be_visible()


def test_run_a_query_page_through_it_and_download_it(user, page):
    user.follow("SQL")
    user.send("One query", "SELECT packed_rule_id AS n FROM packed_rules ORDER BY 1", "Run")
    user.follow("Next →")
    expect(page.locator("tbody td").first).to_have_text("101")
    assert user.download("Download all rows", "CSV").split()[:3] == [b"n", b"1", b"2"]


def test_real_pairs_of_40_words_fit_a_laptop(page, serve, real_store):
    store = real_store("pud-de-en")
    longest = "SELECT packed_rule_id FROM nodes GROUP BY 1 HAVING max(node) IN (38, 39) ORDER BY 1"
    other, _ = serve(store.path)
    numbers = store.sql(longest)["packed_rule_id"]
    assert len(numbers) > 10
    for number in numbers:
        page.goto(f"{other}/pairs/{number}?pick=s2&pick=t2")
        size = page.evaluate("e => [e.scrollWidth, e.scrollHeight]", page.query_selector("html"))
        assert size == list(LAPTOP.values()), number
        # Words are drawn in 14 pixels.
        assert page.locator("figure svg").evaluate("svg => svg.getScreenCTM().a") * 14 > 9, number


def test_odd_text_shows_as_text_and_its_commands_run_in_a_shell(page, serve, tmp_path):
    lemma = "<script>$(exit 9) `x` it's \\ %s</script>"
    written = lemma.replace("\\", "\\\\")
    pairs = [mirrored(f'"{written}"(<b> "<img src=x>")')] * 2
    store = store_of(tmp_path / "a 'store' $HOME.duckdb", pairs)
    other, _ = serve(store.path)
    page.goto(other)
    for link in (lemma, "2 occurrences", "Pair 1"):
        page.get_by_role("link", name=link).first.click()
        expect(page.locator("main")).to_contain_text(lemma)
        assert page.locator("script, img").count() == 0
    link, pin = page.locator(".command").all_inner_texts()

    with on_the_path(tmp_path):
        environment = {**os.environ, "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
        # The explorer lets go of the store a moment after the last page.
        deadline = time.monotonic() + PATIENCE / 1_000
        while (
            done := subprocess.run(link, shell=True, env=environment, capture_output=True)
        ).returncode:
            assert b"in use" in done.stderr and time.monotonic() < deadline, done.stderr
        subprocess.run(pin, shell=True, env=environment, check=True)
    page.reload()
    expect(page.locator(".command").first).to_contain_text("--add 0-0")
    pinned = store.sql("SELECT source_lemma FROM open_rules WHERE origin = 'pinned'")
    assert pinned.rows() == [(lemma,)]
