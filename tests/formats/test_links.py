import pytest

from rulestore.formats import LinkOptions, write_links
from rulestore.runtime.errors import InputError
from rulestore.structures import Pairs
from tests.formats.cases import paired, sentence, word

SOURCE = sentence("a", 3) + sentence("b", 2) + sentence("c", 3)
TARGET = sentence("a", 4) + sentence("b", 2) + sentence("c", 5)
CLEAN = "0-0 1-3 2-1\n\n0-4 2-0\n"
EXPECTED = [[(0, 0), (1, 3), (2, 1)], [], [(0, 4), (2, 0)]]


def links_of(folder, text, skip_invalid=False, **options):
    options = {"link_options": LinkOptions(**options), "skip_invalid": skip_invalid}
    return [pair[2] for pair in paired(folder, SOURCE, TARGET, text, **options)]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "\ufeff 2-1\t0-0   1-3 \r\n \r\n0-4 2-0",
        CLEAN + "\n \n",
        "0-0 1?3 2p1\n\n0P4 2-0 2-0\n",
        "0-0:0.9 1-3:1 2-1:1e-3\n\n0-4/.5 2-0-0.25\n",
        "0-0(0.9) 1-3 (1.0) 2-1:-2.5\n\n0-4 0.5 2-0 1\n",
        "0\t0-0 1-3 2-1\n1\t\n2\t0-4 2-0\n",
    ],
)
def test_links_as_aligners_write_them(tmp_path, text, caplog):
    assert links_of(tmp_path, text) == EXPECTED
    assert not caplog.text


def test_links_are_written_back(tmp_path):
    pairs = Pairs.from_structures(paired(tmp_path, SOURCE, TARGET, CLEAN))
    assert "".join(write_links(pairs)) == CLEAN


def test_no_links_at_all(tmp_path):
    assert links_of(tmp_path, None) == links_of(tmp_path, "\n\n\n") == [[], [], []]


@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("0?2 0-0", [(0, 0)]),
        ("0-0:0.9 0-2:0.1", [(0, 0)]),
        ("0-0 0-1 0-2", [(0, 2)]),
        ("0-1 0-0", [(0, 0)]),
        ("0-0 0-2 1-2 1-1", [(0, 2), (1, 1)]),
    ],
    ids=["sure", "likelier", "nearer the top", "earlier node", "many to many"],
)
def test_the_rule_that_makes_links_one_to_one(tmp_path, caplog, line, kept):
    compound = word(1, "apple", 3) + word(2, "tree", 3) + word(3, "leaf", 0)
    assert paired(tmp_path, sentence(None), compound, line)[0][2] == kept
    assert f"dropped {len(line.split()) - len(kept)} link" in caplog.text


@pytest.mark.parametrize("skip_invalid", [False, True])
@pytest.mark.parametrize(
    ("text", "advice", "options"),
    [
        ("1-1 2-4 3-2\n\n1-5 3-1\n", "look 1-based: give --links-base 1", {"base": 1}),
        ("0-0 3-1 1-2\n\n4-0 0-2\n", "look swapped: give --swap-links", {"swap": True}),
        ("1-1 4-2 2-3\n\n5-1 1-3\n", "1-based and swapped", {"base": 1, "swap": True}),
    ],
)
def test_other_numbering_names_its_option(tmp_path, text, advice, options, skip_invalid):
    with pytest.raises(InputError, match=f"line 1: .*out of range.*{advice}"):
        links_of(tmp_path, text, skip_invalid)
    assert links_of(tmp_path, text, **options) == EXPECTED


def test_an_option_given_wrongly_is_named_too(tmp_path):
    with pytest.raises(InputError, match="give --links-base 0"):
        links_of(tmp_path, CLEAN, base=1)
    with pytest.raises(InputError, match="leave out --swap-links"):
        links_of(tmp_path, CLEAN, swap=True)


def test_links_that_look_1_based_though_all_are_in_range(tmp_path):
    side = "".join(sentence(None, size) for size in range(3, 20))
    with pytest.raises(InputError, match="--links-base 1"):
        paired(tmp_path, side, side, "1-1 2-2\n" * 17)
    pairs = paired(tmp_path, side, side, "1-1 2-2\n" * 17, link_options=LinkOptions(base=0))
    assert pairs[0][2] == [(1, 1), (2, 2)]


@pytest.mark.parametrize("bad", ["0-9", "0-x", "0", "1--1", "-1-1", "0-99999999999999999999"])
def test_one_bad_link(tmp_path, bad):
    text = CLEAN.replace("\n\n", f"\n{bad}\n")
    with pytest.raises(InputError, match=f"links.txt, line 2: .*{bad}") as caught:
        links_of(tmp_path, text)
    assert "look" not in caught.value.cause
    assert links_of(tmp_path, text, skip_invalid=True) == [EXPECTED[0], EXPECTED[2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: 0 lines of links for 3 pairs"),
        (CLEAN.replace("\n\n", "\n"), "line 3: 2 lines of links for 3 pairs"),
        (CLEAN + "\n0-0\n", "line 4: 5 lines of links for 3 pairs"),
        ("0-0\n" + CLEAN, "line 4: 4 lines of links for 3 pairs"),
    ],
)
@pytest.mark.parametrize("skip_invalid", [False, True])
def test_a_line_for_each_pair(tmp_path, text, message, skip_invalid):
    with pytest.raises(InputError, match=message):
        links_of(tmp_path, text, skip_invalid)
