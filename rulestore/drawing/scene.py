"""A picture as shapes at fixed places. Layouts make one, and each format draws it.

Lengths are pixels, from the top left corner.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from rich.cells import cell_len

from rulestore.formats.scripts import ems
from rulestore.runtime.plain_text import printable

INK, FAINT, PALE, WHITE = "#1c2430", "#5b6675", "#98a2b0", "#ffffff"
#: Blue and vermilion differ for every eye. A dash, a dot or a frame says the same as each colour.
LINK, CORRECTED, HIGHLIGHT = "#0072b2", "#c24e00", "#ffe9a8"
#: Pale enough for dark text. A region also shows its number, so no colour has to be told apart.
REGION_COLOURS = ("#cfe6fa", "#ffe2b3", "#cdeedd", "#f7d6e6", "#f4efad", "#ddd8f7", "#ffd4c4")
#: On paper. A word is then set in 8.4 pt.
POINTS_PER_PIXEL = 0.6

_MAX_LABEL = 40
#: A monospaced font's advance, in ems.
_MONOSPACED = 0.605

Point = tuple[float, float]


class Label(NamedTuple):
    text: str
    x: float
    #: Of the baseline.
    y: float
    size: float
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "middle"
    bold: bool = False
    right_to_left: bool = False
    language: str | None = None


class Stroke(NamedTuple):
    start: Point
    #: One point is a straight step, and three are a Bézier curve.
    steps: Sequence[Sequence[Point]]
    colour: str = FAINT
    width: float = 1
    dash: tuple[float, float] | None = None
    filled: bool = False


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    fill: str | None = WHITE
    outline: str | None = None
    thickness: float = 1
    radius: float = 0
    dash: tuple[float, float] | None = None


Shape = Label | Stroke | Box


class Group(NamedTuple):
    """Shapes that belong together. Only SVG shows more of it than them."""

    shapes: Sequence[Shape]
    attributes: Mapping[str, object] = {}
    title: str | None = None
    #: The attributes of a hyperlink around it.
    link: Mapping[str, object] | None = None


class Scene(NamedTuple):
    parts: Sequence[Shape | Group]
    width: float
    height: float
    title: str
    monospaced: bool = False
    #: How much smaller than its lengths say it is shown.
    zoom: float = 1

    def shapes(self) -> Iterator[Shape]:
        for part in self.parts:
            yield from part.shapes if isinstance(part, Group) else [part]

    def labels(self) -> Iterator[Label]:
        return (shape for shape in self.shapes() if isinstance(shape, Label))


def polyline(points: Iterable[Point], colour: str = FAINT, filled: bool = False) -> Stroke:
    start, *rest = points
    return Stroke(start, [[point] for point in rest], colour, filled=filled)


def shortened(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _MAX_LABEL else text[: _MAX_LABEL - 1] + "…"


def monospaced_width(text: str, size: float) -> int:
    return round(cell_len(shortened(text)) * size * _MONOSPACED)


def text_width(text: str, size: float, bold: bool = False) -> float:
    return ems(text, bold) * size
