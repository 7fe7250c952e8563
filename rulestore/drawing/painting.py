"""A scene as PNG or PDF. Needs the extra `plot`, whose text layout shapes and orders any script."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from matplotlib import rc_context, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import BoxStyle, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from rulestore.drawing.fonts import families_for, is_truetype
from rulestore.drawing.scene import POINTS_PER_PIXEL, Box, Label, Scene, Stroke
from rulestore.formats.scripts import han_language

#: Twice the pixels of the scene and more, for print. A huge scene gets fewer.
_DPI, _MOST_PIXELS, _LONGEST_EDGE = 300, 50e6, 30_000
_ANCHORS: dict[str, Any] = {"start": "left", "middle": "center", "end": "right"}
_RIGHT_TO_LEFT_MARK = "\u200f"


def painted(scene: Scene, format: Literal["png", "pdf"]) -> bytes:
    width, height = (size * POINTS_PER_PIXEL / 72 for size in (scene.width, scene.height))
    dpi = min(_DPI, (_MOST_PIXELS / width / height) ** 0.5, _LONGEST_EDGE / max(width, height))
    everything = "".join(label.text for label in scene.labels())
    language = han_language(everything)
    with _quietly():
        # One error names all that is missing.
        families_for(everything, language, scene.monospaced)
        fonts = {
            label: families_for(label.text, label.language or language, scene.monospaced)
            for label in scene.labels()
        }
        # Publishers ask for TrueType, but Matplotlib embeds other fonts rightly only as Type 3.
        kind = 42 if all(map(is_truetype, {name for own in fonts.values() for name in own})) else 3
        # A user's own settings, such as TeX for all text, are not for this picture.
        settings: Any = {
            name: rcParamsDefault[name]
            for name in rcParamsDefault
            if name.startswith(("text.", "font.", "savefig.", "path.", "figure."))
        }
        with rc_context(
            settings | {"text.parse_math": False, "pdf.fonttype": kind, "text.hinting": "none"}
        ):
            figure = Figure(figsize=(width, height))
            inches = POINTS_PER_PIXEL / 72
            place = Affine2D().scale(inches, -inches).translate(0, height) + figure.dpi_scale_trans
            for shape in scene.shapes():
                artist = _text(shape, fonts[shape]) if isinstance(shape, Label) else _patch(shape)
                artist.set(transform=place, zorder=1)
                figure.add_artist(artist)
            about = {"Title": scene.title, **({"CreationDate": None} if format == "pdf" else {})}
            figure.savefig(buffer := io.BytesIO(), format=format, dpi=dpi, metadata=about)
    return buffer.getvalue()


@contextmanager
def _quietly() -> Iterator[None]:
    """Matplotlib warns of each font that has no bold, and of marks that have no shape."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            yield
    finally:
        logger.setLevel(level)


def _text(label: Label, families: list[str]) -> Artist:
    return Text(
        label.x,
        label.y,
        _RIGHT_TO_LEFT_MARK * label.right_to_left + label.text,
        color=label.colour,
        horizontalalignment=_ANCHORS[label.anchor],
        verticalalignment="baseline",
        fontfamily=families,
        fontsize=label.size * POINTS_PER_PIXEL,
        fontweight="bold" if label.bold else "normal",
    )


def _patch(shape: Box | Stroke) -> Artist:
    if isinstance(shape, Box):
        style: Any = BoxStyle.Round(pad=0, rounding_size=shape.radius)
        path = style(shape.x, shape.y, shape.width, shape.height, 1)
        fill, outline, width = shape.fill, shape.outline, shape.thickness
    else:
        codes = [
            Path.LINETO if len(step) == 1 else Path.CURVE4 for step in shape.steps for _ in step
        ]
        points = [shape.start, *(point for step in shape.steps for point in step)]
        path, width = Path(points, [Path.MOVETO, *codes]), shape.width
        fill, outline = (shape.colour, None) if shape.filled else (None, shape.colour)
    return PathPatch(
        path,
        facecolor=fill or "none",
        edgecolor=outline or "none",
        linewidth=width * POINTS_PER_PIXEL,
        linestyle=(0, [length / width for length in shape.dash]) if shape.dash else "solid",
        snap=False,
    )
