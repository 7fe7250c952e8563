"""The explorer in a real browser."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import mirrored, store_of

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="no chromium on the PATH")]

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture(scope="module")
def address(serve, demo):
    return serve(demo / "demo.duckdb")[0]


@pytest.fixture
def page(browser, address):
    page, complaints = browser.new_page(base_url=address), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or complaints.append(r.url))
    page.goto("/")
    yield page
    page.close()
    assert complaints == []


def test_search_open_a_rule_and_turn_a_variable_by_mouse_and_by_keyboard(page):
    page.get_by_label("Source lemma").fill("Hund")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Hund(det $X0) -> dog(det $X0)", exact=True).click()
    expect(page.locator(".example").first.locator("mark")).to_contain_text(["Hund", "dog"])

    page.locator(".example a").first.click()
    rule = page.locator("#result .notation")
    expect(rule).to_have_text("Hund(det $X0) -> dog(det $X0)")
    page.get_by_role("link", name=", der, on").click()
    expect(rule).to_have_text("Hund(det der) -> dog(det the)")
    assert int(page.locator("#result dd").first.inner_text()) > 1

    # The node keeps the focus, and the address alone brings the state back.
    turned_on = page.url
    expect(page.get_by_role("link", name=", der, off")).to_be_focused()
    page.keyboard.press("Enter")
    expect(rule).to_have_text("Hund(det $X0) -> dog(det $X0)")
    page.goto(turned_on)
    expect(rule).to_have_text("Hund(det der) -> dog(det the)")


def test_a_cell_of_the_heat_map_leads_to_values_and_evidence(page):
    page.get_by_role("link", name="Features").click()
    page.get_by_role("link", name="Tense to Tense").click()
    expect(page.locator("tr.best").first).to_contain_text("PastPast")
    page.locator(".example a").first.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Pair")


def test_translate(page, demo):
    page.get_by_role("link", name="Translate").click()
    page.get_by_label("A parse").fill((demo / "test.de.conllu").read_text("utf-8").split("\n\n")[0])
    page.get_by_role("button", name="Translate").click()
    best = page.locator(".translation").first
    expect(best.locator("summary")).to_contain_text("The child sees the dog.", timeout=120_000)
    best.locator(".notation a").first.click()
    expect(page.locator(".example").first).to_be_visible()


def test_run_a_query_page_through_it_and_download_it(page):
    page.get_by_role("link", name="SQL").click()
    page.get_by_label("One query").fill("SELECT packed_rule_id FROM packed_rules ORDER BY 1")
    page.get_by_role("button", name="Run").click()
    page.get_by_role("link", name="Next").click()
    expect(page.locator("tbody td").first).to_have_text("101")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert download.value.path().read_text().split()[:3] == ["packed_rule_id", "1", "2"]


def test_a_script_as_a_lemma_shows_as_text(page, serve, tmp_path):
    lemma = "<script>alert(1)</script>"
    other, _ = serve(store_of(tmp_path / "s", [mirrored(f'"{lemma}"(<b> "<img src=x>")')]).path)
    page.goto(other)
    for link in (lemma, lemma, "Pair 1"):
        page.get_by_role("link", name=link).first.click()
        expect(page.locator("main")).to_contain_text(lemma)
        assert page.locator("script, img, b").count() == 0
