import gzip
import json

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rulestore
from rulestore.metrics import strict_link_matches
from tests.commands import run

# 0-0 is right. 1-2 misses its gold link. 5-1 takes a gold target. 2-3 and 6-4 each take a node that
# has no counterpart. People said nothing of 7-7.
FOUND = pl.DataFrame({"links": ["0-0 1-2 5-1 2-3 6-4 7-7", ""]})
GOLD, UNLINKED = "0-0 1-1\n\n", "2-X X-4\n\n"


@pytest.fixture
def gold(tmp_path):
    (tmp_path / "gold.links").write_text(GOLD)
    return tmp_path / "gold.links"


def test_the_unlinked_file_is_found_beside_the_gold_links(gold):
    alone = rulestore.score_links(FOUND, gold)
    assert (alone.strict_scored_links, alone.unlinked) == (3, None)
    gold.with_suffix(".unlinked").write_text(UNLINKED)
    scores = rulestore.score_links(FOUND, gold)
    assert scores == alone == (50, 50, 50, 1, 2, 2)
    assert (scores.strict_precision, scores.strict_f1) == pytest.approx((20, 200 / 7))


def test_compressed_files_that_count_from_1(tmp_path):
    for name, text in ("g.links.gz", "1-1 2-2\n\n"), ("g.unlinked.gz", "3-X X-5\r\n\r\n"):
        (tmp_path / name).write_bytes(gzip.compress(text.encode("utf-8-sig")))
    assert (
        rulestore.score_links(FOUND, tmp_path / "g.links.gz", links_base=1).strict_precision == 20
    )


def test_the_command_prints_both_kinds_and_says_what_it_lacks(gold, tmp_path):
    (tmp_path / "lone").write_text(UNLINKED)
    command, lines = (
        ("score-links", "-", gold, "--format", "json"),
        "\n".join(FOUND["links"]) + "\n",
    )
    assert "gold links alone" in run(*command, input=lines).stderr
    done = run(*command, "--unlinked", tmp_path / "lone", input=lines)
    scores = json.loads(done.stdout)
    assert (scores["precision"], scores["strict_precision"], done.stderr) == (50, 20, "")
    assert scores["strict_f1"] == pytest.approx(200 / 7, abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [("\n0-1\n", "line 2: '0-1' is no node"), ("\n\n1-X\n", "line 3: the links have only 2")],
)
def test_an_unlinked_file_that_does_not_fit_is_refused(gold, text, message):
    gold.with_suffix(".unlinked").write_text(text)
    with pytest.raises(rulestore.InputError, match=rf"gold\.unlinked.*{message}"):
        rulestore.score_links(FOUND, gold)


def test_a_short_unlinked_file_gets_a_warning(gold, caplog):
    gold.with_suffix(".unlinked").write_text("2-X\n")
    assert rulestore.score_links(FOUND, gold).strict_scored_links == 4
    assert "1 lines for 2 pairs" in caplog.text


NODE = st.integers(0, 4)
LINKS = st.sets(st.tuples(st.integers(0, 1), NODE, NODE))


@given(LINKS, LINKS, st.sets(NODE), st.sets(NODE))
def test_strict_precision_follows_its_definition(found, gold, sources, targets):
    lone = {(0, node, None) for node in sources} | {(0, None, node) for node in targets}
    schema = dict.fromkeys(["pair", "source", "target"], pl.Int32)
    frames = (pl.DataFrame(list(links), schema, orient="row") for links in (found, gold, lone))
    scored = [
        link
        for link in found
        if any(p == link[0] and (s == link[1] or t == link[2]) for p, s, t in gold | lone)
    ]
    assert strict_link_matches(*frames)[:2] == (len(found & gold), len(scored))
