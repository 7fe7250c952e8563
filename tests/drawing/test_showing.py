"""`show`: which words stand out, and the files that it writes."""

import io
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from rulestore import RulestoreError, StoreError, UsageError
from rulestore.drawing import fonts
from tests.commands import run
from tests.drawing.pairs import IDS, MARKUP
from tests.helpers import mirrored, store_of

SUBJECT = "pattern { V -[nsubj]-> S }"


def words(drawing, state="word"):
    """By side and number, the lines of each word that has this class."""
    return {
        (group.get("data-side")[0], int(group.get("data-node"))): [
            text.text for text in group.findall("{*}text")
        ]
        for group in ElementTree.fromstring(drawing.svg()).iterfind(".//{*}g[@data-side]")
        if state in group.get("class").split()
    }


def places(drawing, side):
    groups = ElementTree.fromstring(drawing.svg()).iterfind(f".//{{*}}g[@data-side='{side}']")
    return [[float(group.find("{*}text").get(axis)) for axis in "xy"] for group in groups]


def test_each_side_runs_in_its_own_direction(scripts):
    for name, turned in (("german", None), ("arabic", "source"), ("hebrew", "target")):
        for side in ("source", "target"):
            xs = [x for x, _ in places(scripts.show(IDS[name]), side)]
            assert xs == sorted(xs, reverse=side == turned)


def test_reversing_turns_the_picture_and_keeps_the_numbers(scripts):
    drawing = scripts.show(1, request="pattern { X [lemma=dog] }", reverse=True)
    assert places(drawing, "target")[0][1] < places(drawing, "source")[0][1]
    assert words(drawing, "marked") == {("t", 1): ["dog", "1 X"], ("s", 1): ["Hund", "1 ~X"]}


def test_links_show_where_they_came_from(scripts):
    picture = ElementTree.fromstring(scripts.show(1).svg())
    links = picture.findall("{*}g[@data-source]")
    dashed = [g.get("data-source") for g in links if g.find("{*}path").get("stroke-dasharray")]
    dotted = [g.get("data-source") for g in links if g.findall("{*}rect")]
    assert (len(links), dashed, dotted) == (7, ["3"], ["5"])
    assert "corrected link" in picture.itertext()
    assert scripts.show(1, min_confidence=0.5).svg().count("data-source") == 6


def test_the_rest_is_dimmed_kept_or_cut(scripts):
    assert len(words(scripts.show(1, request=SUBJECT), "dimmed")) == 10
    assert words(scripts.show(1, request=SUBJECT, rest="keep"), "dimmed") == {}
    far = "pattern { A [lemma=Hund]; B [lemma=Haus] }"
    # The verb stays, since it joins the two.
    assert [n for side, n in words(scripts.show(1, request=far, rest="cut")) if side == "s"] == [
        1,
        2,
        5,
    ]
    assert len(words(scripts.show(1, request=SUBJECT, rest="cut", context=1))) == 8


def test_a_match_is_chosen_by_place_or_by_nodes(scripts):
    request = "pattern { N -[det]-> D }"
    rows = scripts.search(request).rows(named=True)
    for place, row in enumerate(rows, 1):
        by_place = scripts.show(request=request, match=place)
        by_nodes = scripts.show(row["packed_rule_id"], request=request, match=row["nodes"])
        assert by_place.svg() == by_nodes.svg()
        assert words(by_place, "marked")["s", row["nodes"]["N"]][1].endswith(" N")
    assert len(rows) == 2
    assert scripts.show(request="pattern { X [lemma=犬] }").packed_rule_id == IDS["east"]


def test_rules_of_both_kinds_are_marked(scripts):
    exact = scripts.show(rule="Hund(det $X0) -> dog(det $X0)", numbers=False)
    assert list(words(exact, "marked").values()) == [
        ["Der", "$X0"],
        ["Hund"],
        ["The", "$X0"],
        ["dog"],
    ]
    turned = scripts.show(1, rule="dog(det $X0) -> Hund(det $X0)", numbers=False, reverse=True)
    assert words(turned, "marked") == words(exact, "marked")
    opened = scripts.show(rule="$X[Case=Dat](case zu) -> $X(case to)", numbers=False)
    assert words(opened, "marked") == {
        ("s", 3): ["zu"],
        ("s", 5): ["Haus", "Case=Dat", "$X0"],
        ("t", 3): ["to"],
        ("t", 5): ["house", "$X0"],
    }
    # It leaves dependents out, so it occurs only as an open rule.
    assert list(words(scripts.show(1, rule="laufen -> run"), "marked")) == [("s", 2), ("t", 2)]


def test_words_can_be_picked(scripts):
    drawing = scripts.show(1, request="pattern { X [lemma=laufen] }")
    picture = drawing.svg(href=lambda side, n: side and f"?a=1&n={n}")
    anchors = ElementTree.fromstring(picture).findall("{*}a")
    assert [each.get("href") for each in anchors] == [f"?a=1&n={n}" for n in range(7)]
    assert [a.get("id") for a in anchors if "picked" in a.get("aria-label")] == ["target-2"]


def test_labels_and_markup_stay_text(scripts, caplog):
    drawn = words(scripts.show(IDS["markup"], labels=["upos", "Nothing"], numbers=False))
    assert list(drawn.values()) == [[word, word] for word in MARKUP] * 2
    assert "'Nothing'" in caplog.text


def test_structures_with_no_order_are_trees(tmp_path, scripts):
    with store_of(tmp_path / "trees", [mirrored("a(x b)")]) as store:
        drawing = store.show(1, request="pattern { X [lemma=b] }")
        assert words(drawing, "marked")["s", 1] == ["x", "b", "A1", "X", "#1"]
        assert "[~X:b]" in str(drawing)
        with pytest.raises(RulestoreError, match="source side has no word forms"):
            drawing.gloss()
    assert words(scripts.show(1, trees=True))["s", 2] == ["laufen", "A2", "#2"]


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"request": "pattern { X [lemma=犬] }"}, StoreError, "no match in pair 1; leave out"),
        ({"request": SUBJECT, "match": 2}, StoreError, "only 1 match in pair 1"),
        ({"rule": "a -> b"}, StoreError, "the rule has no match in pair 1$"),
        ({"request": SUBJECT, "match": {"V": 2}}, UsageError, "a node for each of V, S"),
        ({"request": SUBJECT, "match": {"V": 2, "S": 7}}, UsageError, "no source node 7"),
        ({"request": SUBJECT, "rule": "a -> b"}, UsageError, "only one of"),
        ({"match": 1}, UsageError, "needs --request or --rule"),
    ],
)
def test_a_wrong_call_says_why(scripts, keywords, error, message):
    with pytest.raises(error, match=message):
        scripts.show(1, **keywords)


def test_png_and_pdf(scripts, tmp_path):
    drawing = scripts.show(IDS["arabic"], request=SUBJECT, rest="cut")
    drawing.save(tmp_path / "a.PDF")
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    with pytest.raises(RulestoreError, match="exists already"):
        drawing.save(tmp_path / "a.PDF")
    # Each marked word is a yellow box with dark letters, just where the SVG has it.
    pixels, picture = (
        imread(io.BytesIO(drawing.render("png"))),
        ElementTree.fromstring(drawing.svg()),
    )
    scale = pixels.shape[1] / float(picture.get("width"))
    boxes = picture.findall("{*}g[@class='word marked']/{*}rect")
    assert len(boxes) == 4
    for box in boxes:
        x, y, width, height = (
            round(float(box.get(n)) * scale) for n in ("x", "y", "width", "height")
        )
        inner = pixels[y + 4 : y + height - 4, x + 4 : x + width - 4, :3]
        assert np.median(inner, axis=(0, 1)) * 255 == pytest.approx([255, 233, 168], abs=1)
        assert inner.min() < 0.2


def test_a_missing_font_is_named(monkeypatch, caplog):
    fonts.warn_of_missing_fonts("Häuser שלום", None)
    assert caplog.text == ""
    monkeypatch.setattr(fonts, "_family_with", lambda letter, language: None)
    fonts.warn_of_missing_fonts("a 犬が", "ja")
    assert "犬 が (U+72AC)" in caplog.text
    assert "Noto Sans CJK JP" in caplog.text


def test_a_heat_map_names_a_missing_font_too(tmp_path, caplog):
    with store_of(tmp_path / "store", [mirrored('a("\u0378" b)')]) as store:
        store.divergence_heat_map(tmp_path / "map.png")
    assert "No installed font has \u0378 (U+0378)" in caplog.text


def test_the_command(scripts, tmp_path):
    found = run("show", scripts.path, "--request", SUBJECT, "--output", tmp_path / "a.tex")
    assert "This is pair" in found.stderr
    assert r"\depedge[marked" in (tmp_path / "a.tex").read_text("utf-8")
    run("show", scripts.path, 1, "--svg", tmp_path / "old.png")
    assert (tmp_path / "old.png").read_text("utf-8") == scripts.show(1).svg()
    assert run("show", scripts.path, 1, "--gloss", "expex").stdout == scripts.show(1).gloss("expex")
    assert ".pdf or .tex" in run("show", scripts.path, 1, "--output", "a.gif", status=2).stderr
