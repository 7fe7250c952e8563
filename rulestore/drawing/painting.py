"""A scene as PNG or PDF. Needs the extra `plot`, whose text layout shapes and orders any script."""

import io
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

from matplotlib import rc_context, rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import BoxStyle, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from rulestore.drawing.fonts import families_for, pdf_font_type, warn_of_missing_fonts
from rulestore.drawing.scene import POINTS_PER_PIXEL, Box, Label, Scene, Stroke
from rulestore.formats.scripts import han_language
from rulestore.runtime.reporting import quieted

#: Fine enough for print. A huge scene gets fewer dots.
_DPI, _MOST_PIXELS, _LONGEST_EDGE = 300, 50e6, 30_000
_ANCHORS: dict[str, Any] = {"start": "left", "middle": "center", "end": "right"}
_RIGHT_TO_LEFT_MARK = "\u200f"
_RESET = "text.", "font.", "savefig.", "path.", "figure.", "patch.", "svg."
#: Matplotlib's settings are shared by all threads.
_ONE_AT_A_TIME = threading.Lock()


def painted(scene: Scene, format: Literal["png", "pdf"]) -> bytes:
    everything = "".join(label.text for label in scene.labels())
    language = han_language(everything)
    with own_settings():
        warn_of_missing_fonts(everything, language)
        fonts = {
            label: families_for(label.text, label.language or language, scene.monospaced)
            for label in scene.labels()
        }
        rcParams["pdf.fonttype"] = pdf_font_type({name for own in fonts.values() for name in own})
        figure = _figure(scene, fonts)
        width, height = figure.get_size_inches()
        dpi = min(_DPI, (_MOST_PIXELS / width / height) ** 0.5, _LONGEST_EDGE / max(width, height))
        about = {"Title": scene.title, **({"CreationDate": None} if format == "pdf" else {})}
        figure.savefig(buffer := io.BytesIO(), format=format, dpi=dpi, metadata=about)
    return buffer.getvalue()


@contextmanager
def own_settings() -> Iterator[None]:
    """A user's settings, such as TeX for all text, are not for this picture.

    Nor are Matplotlib's warnings of each missing letter, and of each font that has no bold.
    """
    settings: Any = {
        name: rcParamsDefault[name] for name in rcParamsDefault if name.startswith(_RESET)
    }
    settings |= {"text.parse_math": False, "text.hinting": "none"}
    with _ONE_AT_A_TIME, rc_context(settings), warnings.catch_warnings(), quieted("matplotlib"):
        warnings.filterwarnings("ignore", "Glyph")
        yield


def _figure(scene: Scene, fonts: Mapping[Label, list[str]]) -> Figure:
    points = POINTS_PER_PIXEL * scene.zoom
    inches = points / 72
    figure = Figure(figsize=(scene.width * inches, scene.height * inches))
    place = Affine2D().translate(0, -scene.height).scale(inches, -inches) + figure.dpi_scale_trans
    for shape in scene.shapes():
        if isinstance(shape, Label):
            artist = _text(shape, fonts[shape], points)
        else:
            artist = _patch(shape, points)
        artist.set(transform=place, zorder=1)
        figure.add_artist(artist)
    return figure


def _text(label: Label, families: list[str], points: float) -> Artist:
    return Text(
        label.x,
        label.y,
        _RIGHT_TO_LEFT_MARK * label.right_to_left + label.text,
        color=label.colour,
        horizontalalignment=_ANCHORS[label.anchor],
        verticalalignment="baseline",
        fontfamily=families,
        fontsize=label.size * points,
        fontweight="bold" if label.bold else "normal",
    )


def _patch(shape: Box | Stroke, points: float) -> Artist:
    if isinstance(shape, Box):
        style: Any = BoxStyle.Round(pad=0, rounding_size=shape.radius)
        path = style(shape.x, shape.y, shape.width, shape.height, 1)
        fill, outline, width = shape.fill, shape.outline, shape.thickness
    else:
        codes = [
            Path.LINETO if len(step) == 1 else Path.CURVE4 for step in shape.steps for _ in step
        ]
        corners = [shape.start, *(point for step in shape.steps for point in step)]
        path, width = Path(corners, [Path.MOVETO, *codes]), shape.width
        fill, outline = (shape.colour, None) if shape.filled else (None, shape.colour)
    return PathPatch(
        path,
        facecolor=fill or "none",
        edgecolor=outline or "none",
        linewidth=width * points,
        linestyle=(0, [length / width for length in shape.dash]) if shape.dash else "solid",
        snap=False,
    )
