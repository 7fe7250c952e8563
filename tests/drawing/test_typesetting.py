"""What TeX and a browser make of the output."""

import shutil
import subprocess

import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from rulestore.drawing import tables
from tests.drawing.pairs import IDS, MARKUP

pytestmark = pytest.mark.slow

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FONTS = ["Noto Sans", "Noto Serif", "Noto Sans Arabic", "Noto Sans Hebrew", "Noto Serif CJK JP"]
_OVERLAPS = """() => {
    const texts = [...document.querySelectorAll("text")], found = [];
    // A line's box is far higher than its letters, so their height is taken from the font's size.
    const box = text => {
        const {x, width} = text.getBBox(), y = +text.getAttribute("y");
        const size = +text.getAttribute("font-size");
        return [x, x + width, y - 0.8 * size, y + 0.25 * size];
    };
    texts.map(box).forEach((a, i, all) => all.slice(0, i).forEach((b, j) => {
        if (a[0] < b[1] && b[0] < a[1] && a[2] < b[3] && b[2] < a[3])
            found.push([texts[i].textContent, texts[j].textContent]);
    }));
    return [texts.length, found];
}"""


def output_of(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, errors="replace", **options)


def require(engine, *packages, fonts=()):
    for program in (engine, "kpsewhich", "pdftotext", *["fc-list"] * bool(fonts)):
        if not shutil.which(program):
            pytest.skip(f"no {program} on the PATH")
    for package in packages:
        if not output_of("kpsewhich", f"{package}.sty").stdout:
            pytest.skip(f"TeX lacks the package {package}")
    for font in fonts:
        if not output_of("fc-list", font).stdout:
            pytest.skip(f"the font {font} is not installed")


def typeset(engine, source, folder):
    """The text of the PDF."""
    (folder / "paper.tex").write_text(source, "utf-8")
    done = output_of(engine, "-interaction=nonstopmode", "-halt-on-error", "paper", cwd=folder)
    assert done.returncode == 0, done.stdout[-2000:]
    log = (folder / "paper.log").read_text("utf-8", "replace")
    assert "Missing character" not in log
    assert r"Overfull \hbox" not in log
    return output_of("pdftotext", "-raw", "paper.pdf", "-", cwd=folder, encoding="utf-8").stdout


def latex_of(frame):
    return tables.plain(frame).text("latex")


def paper(body, *packages, engine="pdflatex"):
    fonts = r"\usepackage[T1]{fontenc}\usepackage{lmodern}"
    if engine != "pdflatex":
        fonts = r"\usepackage{fontspec}"
    start = rf"\documentclass{{article}}{fonts}\usepackage{{{','.join(packages)}}}"
    return f"{start}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"


@pytest.mark.parametrize(
    ("engine", "trees"),
    [("pdflatex", False), ("pdflatex", True), ("xelatex", False), ("lualatex", False)],
)
def test_a_picture_compiles_with_markup_among_its_words(scripts, tmp_path, engine, trees):
    require(engine, "tikz-dependency", "standalone", "lmodern", "fontspec")
    drawing = scripts.show(
        IDS["markup"], request="pattern { X [lemma=a_b] }", trees=trees, width=400
    )
    text = typeset(engine, drawing.render("tex").decode(), tmp_path)
    assert [word for word in MARKUP if text.count(word) < 2] == []


@pytest.mark.parametrize("package", ["gb4e", "expex"])
def test_a_gloss_compiles_with_markup_among_its_words(scripts, tmp_path, package):
    require("pdflatex", package, "lmodern")
    body = "".join(scripts.show(IDS[name]).gloss(package) for name in ("german", "markup"))
    text = typeset("pdflatex", paper(body, package), tmp_path)
    assert "(2)" in text
    assert "run.pst.3sg" in text.lower()
    assert [word for word in MARKUP if text.count(word) < 3] == []


def test_tables_compile_and_fit_the_page(tmp_path):
    require("pdflatex", "booktabs", "longtable", "lmodern")
    frames = [
        pl.DataFrame({"[word]": MARKUP, "n": range(len(MARKUP))}),
        pl.DataFrame({word: [1, 2] for word in MARKUP}),
        pl.DataFrame({"a": [" ".join(MARKUP)] * 30, "b": [" ".join(MARKUP * 2)] * 30}),
    ]
    body = "\n".join(latex_of(frame) for frame in frames)
    text = typeset("pdflatex", paper(body, "booktabs", "longtable", "graphicx"), tmp_path)
    assert [word for word in MARKUP if text.count(word) < 92] == []


def test_other_scripts_compile(scripts, tmp_path):
    packages = "fontspec", "standalone", "tikz-dependency", "booktabs", "gb4e"
    require("xelatex", *packages, fonts=FONTS)
    parts = [
        tables.matches(scripts.search("pattern { X [deprel=root] }", marks=True)).text("latex")
    ]
    parts.append(latex_of(pl.DataFrame({"no spaces": ["犬が[V:走る]。" * 12]})))
    for name in ("arabic", "hebrew", "east"):
        scripts.show(IDS[name], labels="translit").save(tmp_path / f"{name}.tex")
        parts += [rf"\input{{{name}}}", scripts.show(IDS[name]).gloss("gb4e")]
    text = typeset("xelatex", paper("\n\n".join(parts), *packages, engine="xelatex"), tmp_path)
    assert all(text.count(word) >= 3 for word in ("走る", "달린다", "אתמול"))


@pytest.mark.skipif(not CHROMIUM, reason="no chromium on the PATH")
def test_no_label_overlaps_another_in_a_browser(scripts):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        for number in IDS.values():
            drawing = scripts.show(
                number, request="pattern { X -> Y }", labels="translit", width=250
            )
            page.set_content(drawing.svg())
            count, found = page.evaluate(_OVERLAPS)
            assert (count > 15, found) == (True, [])
