"""A picture as a LaTeX document: arcs with tikz-dependency, and trees in plain TikZ."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from rulestore.drawing import arcs, links
from rulestore.drawing.bands import Band
from rulestore.drawing.figure import Figure, LinkKind
from rulestore.drawing.rows import SMALL_SIZE, WORD_SIZE, Column, Row
from rulestore.drawing.scene import (
    CORRECTED,
    HIGHLIGHT,
    LINK,
    POINTS_PER_PIXEL,
    Box,
    Label,
    Point,
    Scene,
    Shape,
)
from rulestore.formats.latex import Latex

#: The height of each line of a `deptext`, in pixels.
_CELL = 16
_ANCHORS = {"start": "base west", "middle": "base", "end": "base east"}
_PREAMBLE = r"""\documentclass[border=4pt]{standalone}
\usepackage{iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\else\usepackage{fontspec}\fi
\usepackage{tikz-dependency}
\tracinglostchars=2
\begin{document}"""
_STYLES = r"""\depstyle{pair}{edge slant=0pt, edge horizontal padding=0pt, edge style={black!70},
  label style={draw=none, scale=1/0.7, inner sep=0.5pt, font=\PairSmall},
  text style={inner sep=0pt, text height=7.2pt, text depth=2.4pt, font=\PairWord}}%
\depstyle{marked}{edge style={black, thick}, label style={font=\PairSmall\bfseries}}%
\depstyle{dimmed}{edge style={black!30}, label style={text=black!45}}%
\tikzset{sure link/.style={PairLink}, doubtful link/.style={PairLink, densely dashed},
  corrected link/.style={PairCorrected, line width=0.8pt},
  marked link/.style={line width=1.1pt}, dimmed link/.style={opacity=0.35}}%"""


def dependency_document(figure: Figure, width: float) -> str:
    latex, bands = Latex("Sans"), arcs.wrapped(figure, width)
    inner = max(band.width for band in bands)
    body = [*_styles(), r"\begin{tabular}{@{}l@{}}"]
    for band in bands:
        if band is not bands[0]:
            body.append(rf"\textcolor{{black!15}}{{\rule[6pt]{{{_pt(inner)}}}{{0.4pt}}}}\\[-4pt]")
        body += [*_band(latex, band, inner), r"\\"]
    notes = [_note(latex, kind, text) for kind, text in arcs.legend(bands)]
    if notes:
        body.append(rf"\parbox{{{_pt(max(inner, 220))}}}{{\raggedright\PairSmall")
        body += [*(rf"\mbox{{{note}}}\quad" for note in notes), r"\par}"]
    return _document(latex, [*body, r"\end{tabular}%"])


def tikz_document(scene: Scene) -> str:
    latex, scale = Latex("Sans"), f"{POINTS_PER_PIXEL}pt"
    body = [rf"\begin{{tikzpicture}}[x={scale}, y=-{scale}, inner sep=0pt]"]
    body += (_shape(latex, shape) for shape in scene.shapes())
    return _document(latex, [*body, r"\end{tikzpicture}%"])


def _document(latex: Latex, body: Iterable[str]) -> str:
    engines = "XeLaTeX or LuaLaTeX" if latex.needs_unicode else "pdfLaTeX, XeLaTeX or LuaLaTeX"
    lines = [
        f"% Compile with {engines}. In a paper, load the packages standalone and",
        rf"% tikz-dependency{' and fontspec' * latex.needs_unicode}, and \input this file.",
        _PREAMBLE,
        r"\begingroup",
        *latex.definitions(),
        *body,
        r"\endgroup",
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def _styles() -> Iterator[str]:
    for name, colour in (("Link", LINK), ("Corrected", CORRECTED), ("Mark", HIGHLIGHT)):
        yield rf"\definecolor{{Pair{name}}}{{HTML}}{{{colour[1:].upper()}}}%"
    for name, size in (("Word", WORD_SIZE), ("Small", SMALL_SIZE)):
        yield rf"\def\Pair{name}{{\sffamily{_size(size)}}}%"
    yield _STYLES


def _band(latex: Latex, band: Band, width: float) -> Iterator[str]:
    middles = links.band_middles(band, 0, width)
    upper, lower = (
        _Matrix(latex, name, row, own)
        for name, row, own in zip(("upper", "lower"), band.rows, middles, strict=True)
    )
    yield r"\begin{dependency}[pair]"
    yield rf"\path (0, 0) ({_pt(width)}, 0);"
    yield from upper.commands(0)
    yield from lower.commands(len(upper.lines) * _CELL + links.link_rise(band, *middles))
    tracks = links.link_tracks(band, *middles)
    for link in band.links:
        style = f"{link.kind} link" + f", {link.emphasis} link" * (link.emphasis != "plain")
        (start, top), (end, bottom) = upper.link_end(link.ends[0]), lower.link_end(link.ends[1])
        path = f"({start}) -- " * (start != top)
        if track := tracks.get(link):
            if track.aside:
                bottom, end = (f"[xshift={_pt(track.aside)}]{each}" for each in (bottom, end))
            style += ", rounded corners=2pt"
            path += f"({top}) -- ++(0, {_pt(-track.depth)}) -| ({bottom})"
        else:
            path += f"({top}) .. controls +(0, -9pt) and +(0, 9pt) .. ({bottom})"
        yield rf"\draw[{style}] {path}{f' -- ({end})' * (end != bottom)};"
        if link.kind == "corrected":
            yield rf"\fill[PairCorrected] ({start}) circle (1.5pt) ({end}) circle (1.5pt);"
    yield r"\end{dependency}"


class _Matrix:
    """One row as a `deptext`. Its cells count from 1, from the top and from the left."""

    def __init__(self, latex: Latex, name: str, row: Row, middles: Sequence[float]) -> None:
        self._latex, self._name, self._row, self._middles = latex, name, row, middles
        self._is_upper = name == "upper"
        self._order = sorted(range(len(middles)), key=middles.__getitem__)
        self._numbers = {column: number for number, column in enumerate(self._order, 1)}
        cells = [self._cells(row.columns[column]) for column in self._order]
        self.lines = list(zip(*cells, strict=True))[:: 1 if self._is_upper else -1]

    def _line(self, from_words: int) -> int:
        return from_words + 1 if self._is_upper else len(self.lines) - from_words

    def _cell(self, from_words: int, column: int) -> str:
        return f"{self._name}-{self._line(from_words)}-{self._numbers[column]}"

    def link_end(self, place: int) -> tuple[str, str]:
        """At the word, and past the pointers of its neighbours."""
        column, last = self._row.index[place], len(self.lines) - 1
        edge = "south" if self._is_upper else "north"
        near, far = (self._cell(line, column) for line in (last - self._row.has_pointers, last))
        return f"{near}.{edge}", f"{far}.{edge}"

    def _cells(self, column: Column) -> list[str]:
        row, sentence = self._row, self._row.sentence
        word = self._text(column.text, sentence.right_to_left, sentence.language)
        small = [*map(self._text, [*column.word.labels, *[column.tag] * row.has_tags])]
        if pointer := column.pointer:
            colour = "PairCorrected" if pointer.link.kind == "corrected" else "PairLink"
            small.append(rf"\textcolor{{{colour}}}{{{self._text(pointer.text, False)}}}")
        small += [""] * (row.has_pointers and not pointer)
        cells = [rf"\textbf{{{word}}}" if column.is_bold else word, *small]
        if column.word.emphasis == "dimmed":
            return [cell and rf"\textcolor{{black!55}}{{{cell}}}" for cell in cells]
        return cells

    def _text(
        self, text: str, right_to_left: bool | None = None, language: str | None = None
    ) -> str:
        # In a deptext, \& parts the cells.
        escaped = self._latex.text(text, right_to_left=right_to_left, language=language)
        return escaped.replace(r"\&", r"\symbol{38}")

    def commands(self, top: float) -> Iterator[str]:
        if not self.lines:
            return
        name, xs = self._name, sorted(self._middles)
        small = (
            rf"row {self._line(n)}/.style={{nodes={{font=\PairSmall}}}}"
            for n in range(1, len(self.lines))
        )
        yield rf"\depkeys{{dep id={name}}}"
        place = f"matrix anchor={name}-1-1.north, at={{({_pt(xs[0])}, {_pt(-top)})}}"
        yield rf"\begin{{deptext}}[{', '.join([place, 'row sep=0pt', 'inner sep=0pt', *small])}]"
        steps = [rf" \&[{_pt(right - left)}, between origins] " for left, right in pairwise(xs)]
        for line in self.lines:
            yield "  " + "".join(
                cell + step for cell, step in zip(line, [*steps, r" \\"], strict=True)
            )
            steps = [r" \& "] * len(steps)
        yield r"\end{deptext}"
        yield from self._frames()
        yield from self._arcs()

    def _frames(self) -> Iterator[str]:
        for number, column in enumerate(self._row.columns):
            if mark := column.word.mark:
                lines = range(len(self.lines) - self._row.has_pointers)
                cells = " ".join(f"({self._cell(line, number)})" for line in lines)
                style = "densely dashed" if mark.is_variable else "fill=PairMark"
                yield (
                    rf"\begin{{pgfonlayer}}{{depgroups}}\node[fit={{{cells}}}, draw, {style}, "
                    r"rounded corners=2pt, inner xsep=1.5pt, inner ysep=0pt] {};\end{pgfonlayer}"
                )

    def _arcs(self) -> Iterator[str]:
        """The highest first, so that none runs through the label of a lower one."""
        row, mirror = self._row, -1 if self._row.sentence.right_to_left else 1
        for arc, level, feet in sorted(
            zip(row.arcs, row.levels, row.feet, strict=True), key=lambda each: -each[1]
        ):
            styles = ["edge below"] * (not self._is_upper)
            styles += [arc.emphasis] * (arc.emphasis != "plain") + [
                "edge style={dashed}"
            ] * arc.is_extra
            height, dependent = level * arcs.LEVEL, self._numbers[arc.dependent]
            if arc.head is None:
                styles.append(f"edge unit distance={_pt((height + _CELL / 2 + 2) / 4)}")
                start = rf"\deproot[{', '.join(styles)}]"
            else:
                styles += [f"edge height={_pt(height)}", "rounded corners=2pt"]
                ends = (("start", feet[arc.head]), ("end", feet[arc.dependent]))
                styles += (
                    f"edge {end} x offset={_pt(mirror * foot)}" for end, foot in ends if foot
                )
                start = rf"\depedge[{', '.join(styles)}]{{{self._numbers[arc.head]}}}"
            yield f"{start}{{{dependent}}}{{{self._text(arc.relation)}}}"


def _note(latex: Latex, kind: LinkKind | None, text: str) -> str:
    sample = rf"\tikz[baseline=-2pt]\draw[{kind} link] (0, 0) -- (14pt, 0); " if kind else ""
    if kind == "corrected":
        dots = "(0, 0) circle (1.5pt) -- (14pt, 0) circle (1.5pt)"
        sample = rf"\tikz[baseline=-2pt]\filldraw[{kind} link] {dots}; "
    return sample + latex.text(text)


def _shape(latex: Latex, shape: Shape) -> str:
    if isinstance(shape, Label):
        font = rf"\ttfamily{_size(shape.size)}" + r"\bfseries" * shape.bold
        style = f"anchor={_ANCHORS[shape.anchor]}, text={_colour(shape.colour)}, font={font}"
        return rf"\node[{style}] at {_point((shape.x, shape.y))} {{{latex.text(shape.text)}}};"
    if isinstance(shape, Box):
        fill, outline, width = shape.fill, shape.outline, shape.thickness
        corner = shape.x + shape.width, shape.y + shape.height
        path = (
            f"[rounded corners={_pt(shape.radius)}] {_point(shape[:2])} rectangle {_point(corner)}"
        )
    else:
        fill, outline = (shape.colour, None) if shape.filled else (None, shape.colour)
        path, width = _point(shape.start), shape.width
        for step in shape.steps:
            form = " -- {}" if len(step) == 1 else " .. controls {} and {} .. {}"
            path += form.format(*map(_point, step))
    styles = [f"fill={_colour(fill)}"] if fill else []
    styles += [f"draw={_colour(outline)}", f"line width={_pt(width)}"] if outline else []
    return rf"\path[{', '.join(styles + ['densely dashed'] * bool(shape.dash))}] {path};"


def _colour(colour: str) -> str:
    return "{{rgb,255:red,{};green,{};blue,{}}}".format(*bytes.fromhex(colour[1:]))


def _size(pixels: float) -> str:
    return rf"\fontsize{{{_pt(pixels)}}}{{{_pt(pixels * 1.3)}}}\selectfont"


def _point(point: Point) -> str:
    return "({:g}, {:g})".format(*point)


def _pt(pixels: float) -> str:
    return f"{round(pixels * POINTS_PER_PIXEL, 1) + 0:g}pt"
