"""A matrix of scores as a picture. Needs the extra `plot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.formats.scripts import han_language
from rulestore.runtime.errors import RulestoreError, UsageError
from rulestore.runtime.extras import require_extra
from rulestore.runtime.files import StrPath, guard_output, whole_output

_INCHES_PER_CELL = 0.45


class Axis(NamedTuple):
    title: str
    #: In the order in which to draw them.
    labels: Sequence[str]


def write_heat_map(
    scores: pl.DataFrame,
    title: str,
    rows: Axis,
    columns: Axis,
    out: StrPath,
    overwrite: bool,
    store: Path,
) -> None:
    """`scores` has `source`, `target` and `score`. Each cell shows its number beside its colour."""
    image_format = Path(out).suffix.lower().lstrip(".")
    if image_format not in ("svg", "png", "pdf"):
        raise UsageError(f"{out}: the name of a heat map ends in .svg, .png or .pdf")
    guard_output(Path(out), overwrite, [store])
    require_extra("plot", "matplotlib")
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    from rulestore.drawing.fonts import families_for, pdf_font_type, warn_of_missing_fonts
    from rulestore.drawing.painting import own_settings

    if scores.is_empty():
        raise RulestoreError("there is nothing to draw: the table is empty")
    sources, targets = rows.labels, columns.labels
    grid = np.full((len(sources), len(targets)), np.nan)
    for source, target, score in scores.select("source", "target", "score").iter_rows():
        grid[sources.index(source), targets.index(target)] = score
    highest = np.nanmax(grid) or 1.0

    text = "".join([title, rows.title, columns.title, *sources, *targets])
    with own_settings():
        if image_format != "svg":
            warn_of_missing_fonts(text, han_language(text))
        families = families_for(text, han_language(text))
        rcParams["font.family"], rcParams["pdf.fonttype"] = families, pdf_font_type(families)
        # Names stay text, and not outlines.
        rcParams["svg.fonttype"], rcParams["svg.hashsalt"] = "none", "rulestore"
        size = (len(targets) * _INCHES_PER_CELL + 1, len(sources) * _INCHES_PER_CELL + 1)
        figure = Figure(figsize=size)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.imshow(grid, cmap="Blues", vmin=0, vmax=highest, interpolation="none")
        axes.set_xticks(
            range(len(targets)), targets, rotation=45, ha="right", rotation_mode="anchor"
        )
        axes.set_yticks(range(len(sources)), sources)
        axes.set(title=title, xlabel=columns.title, ylabel=rows.title)
        for row, column in np.argwhere(grid >= 0.005):
            score = grid[row, column]
            colour = "white" if score > 0.6 * highest else "black"
            axes.text(column, row, f"{score:.2f}", ha="center", va="center", size=8, color=colour)
        with whole_output(out, overwrite=overwrite, inputs=[store]) as path:
            figure.savefig(path, format=image_format, dpi=150, bbox_inches="tight")
