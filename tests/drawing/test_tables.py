"""Tables as Markdown and in notebooks. `test_typesetting.py` compiles those in LaTeX."""

import base64
import pickle
import re
from xml.etree import ElementTree

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from rulestore import Translation
from rulestore.drawing import tables
from rulestore.drawing.answers import coloured
from rulestore.formats.latex import Latex
from tests.commands import run
from tests.drawing.pairs import GERMAN, MARKUP, store_of_scripts
from tests.helpers import store_of

SUBJECT = "pattern { V -[nsubj]-> S }"
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def cells(html):
    rows = ElementTree.fromstring(f"<all>{html}</all>").iter("tr")
    return [["".join(cell.itertext()) for cell in row] for row in rows]


@given(st.lists(st.lists(st.sampled_from([*MARKUP, *"_`]()!|\\ ", "&amp;", "~~"])), min_size=1))
def test_text_stays_text_in_markdown_and_html(parts):
    row = ["".join(each).strip() for each in parts]
    table = tables.Table(row, [row])
    assert cells(MARKDOWN.render(table.text("markdown"))) == [row, row]
    assert cells(table.html()) == [row, row]


def test_numbers_and_foreign_words_keep_their_direction():
    text = Latex().text("א New York 1.5 (ב)", right_to_left=True).replace(r"\SansHebrewFont ", "")
    assert text == r"\RightToLeft{{א} \LeftToRight{New York 1.5} \mbox{)}{ב}\mbox{(}}"


@pytest.mark.parametrize(
    ("arguments", "row"),
    [
        (["stats"], ["packed_rules", "5"]),
        (["sql", "SELECT 'a|b' AS x, 0.5::DOUBLE AS y"], ["a|b", "0.5000"]),
        (
            ["search", SUBJECT],
            ["1", "Der [S:Hund] [V:lief] zum Haus.", "The [~S:dog] [~V:ran] to the house."],
        ),
        (
            ["search", SUBJECT, "--by", "V#S", "--by", "~V#~S", "--cross"],
            ["S << V", "3 (100%)", "3"],
        ),
        (["divergences", "--kind", "order"], ["nsubj", "4", "75%", "25%"]),
    ],
)
def test_commands_print_markdown(scripts, arguments, row):
    printed = run(arguments[0], scripts.path, *arguments[1:], "--format", "markdown").stdout
    assert row in cells(MARKDOWN.render(printed))


def test_a_mark_is_coloured_and_the_relation_of_a_request_is_not():
    assert "\x1b[1;36mHund" in coloured("Der [S:Hund] lief.")
    assert coloured(request := "pattern { V -[nsubj:pass]-> S }") == request


def pictures(frame):
    found = re.findall(r'base64,([^"]*)', frame._repr_html_())
    return [set(ElementTree.fromstring(base64.b64decode(each)).itertext()) for each in found]


def test_matches_draw_themselves_and_stay_frames(tmp_path):
    with store_of_scripts(tmp_path / "store") as store:
        matches = store.search(SUBJECT)
    assert len(pictures(matches)) == 3
    assert "The first 3 of 4 matches" in matches._repr_html_()
    assert [{"犬", "0 S"} <= texts for texts in pictures(matches[3])] == [True]
    assert pickle.loads(pickle.dumps(matches)).equals(pl.DataFrame(matches))
    assert pictures(matches.select("corpus")) == pictures(matches.drop("nodes")) == []
    (tmp_path / "store").unlink()
    assert "source_text" in matches._repr_html_()


def test_an_entry_draws_itself(tmp_path):
    with store_of(tmp_path / "store", [GERMAN] * 3) as store:
        rules, entry = store.lookup("dog", reverse=True), store.entry("Hund")
    assert "dog → Hund" in rules._repr_html_()
    assert {"Hund", "dog"} <= pictures(rules)[0]
    assert cells(entry._repr_html_().partition("</p>")[2])[1][0] == "Hund → dog"


def test_a_translation_prints_short():
    translation = Translation(*GERMAN[:2], covered=7, score=-1.5, features={"lm": 2.0})
    assert repr(translation) == (
        "<Translation 'Der Hund lief zu dem Haus .' -> 'The dog ran to the house .', score -1.50>"
    )
    assert "The dog ran to the house ." in translation._repr_html_()
