"""How the two rows of a band face each other, and how the links run between them."""

from collections.abc import Sequence
from math import copysign
from statistics import median
from typing import NamedTuple

from rulestore.drawing.bands import Band
from rulestore.drawing.figure import Emphasis, Link, LinkKind
from rulestore.drawing.scene import CORRECTED, LINK, Box, Point, Shape, Stroke

#: The height of the links, which grows with the way that they go across.
_LEAST_RISE, _MOST_RISE = 30, 64
_FIRST_TRACK, _TRACK, _TRACK_CORNER = 14, 5, 22
#: The shorter row is spread by at most this much for each word.
_MOST_SPREAD = 36
_DIMMED_LINK, _DIMMED_CORRECTED = "#9cc4dc", "#e0a680"


class Track(NamedTuple):
    #: At which a link runs across.
    depth: float
    #: How far its lower end gives way, so as not to continue the start of another.
    aside: float


def band_middles(band: Band, left: float, width: float) -> tuple[list[float], list[float]]:
    """From the left. The shorter row is spread, and moved to where its links are steepest."""
    own_width, rows = band.width, []
    for row in band.rows:
        gaps = max(len(row.columns) - 1, 1)
        spread = min((own_width - row.width) / gaps, _MOST_SPREAD)
        length = row.width + spread * (len(row.columns) - 1)
        middles = [middle + n * spread for n, middle in enumerate(row.middles)]
        rows.append(
            (length, [length - x for x in middles] if row.sentence.right_to_left else middles)
        )
    start = left + (width - own_width) * band.rows[0].sentence.right_to_left
    across = _runs(band, rows[0][1], rows[1][1])
    shift = median(across) if across else (rows[1][0] - rows[0][0]) / 2
    above, below = (
        [start + x + min(max(sign * shift, 0), own_width - length) for x in middles]
        for sign, (length, middles) in zip((1, -1), rows, strict=True)
    )
    return above, below


def link_rise(band: Band, above: Sequence[float], below: Sequence[float]) -> float:
    if tracks := link_tracks(band, above, below):
        return max(max(track.depth for track in tracks.values()) + _FIRST_TRACK, _LEAST_RISE)
    longest = max(map(abs, _runs(band, above, below)), default=0)
    return min(_LEAST_RISE + longest / 20, _MOST_RISE)


def link_tracks(band: Band, above: Sequence[float], below: Sequence[float]) -> dict[Link, Track]:
    """Between sentences of opposite directions all links would cross in one knot.

    So each runs across at a depth of its own.
    """
    if len({row.sentence.right_to_left for row in band.rows}) == 1:
        return {}
    runs = dict(zip(band.links, _runs(band, above, below), strict=True))
    starts = {link: above[band.rows[0].index[link.ends[0]]] for link in runs}
    runs = {link: run for link, run in runs.items() if abs(run) > _TRACK_CORNER}
    tracks = {}
    for place, link in enumerate(sorted(runs, key=runs.__getitem__)):
        end = starts[link] + runs[link]
        near = (x - end for other, x in starts.items() if other != link and abs(x - end) < _TRACK)
        aside = next((each - copysign(_TRACK, each) for each in near), 0)
        tracks[link] = Track(_FIRST_TRACK + place * _TRACK, aside)
    return tracks


def link_steps(top: Point, bottom: Point, track: Track | None) -> list[list[Point]]:
    (left, high), (right, low) = top, bottom
    if track is None:
        pull = (low - high) * 0.35
        return [[(left, high + pull), (right, low - pull), bottom]]
    y = high + track.depth - 2
    bend = max(-_TRACK_CORNER, min((right - left) / 2, _TRACK_CORNER))
    return [
        [(left, y), (left, y), (left + bend, y)],
        [(right - bend, y)],
        [(right, y), (right, y), bottom],
    ]


def _runs(band: Band, above: Sequence[float], below: Sequence[float]) -> list[float]:
    upper, lower = (row.index for row in band.rows)
    return [below[lower[link.ends[1]]] - above[upper[link.ends[0]]] for link in band.links]


def link_shapes(
    kind: LinkKind, emphasis: Emphasis, start: Point, steps: Sequence[Sequence[Point]]
) -> list[Shape]:
    width = {"plain": 1.1, "marked": 2, "dimmed": 0.9}[emphasis]
    if kind != "corrected":
        colour = _DIMMED_LINK if emphasis == "dimmed" else LINK
        return [Stroke(start, steps, colour, width, (3, 3) if kind == "doubtful" else None)]
    colour = _DIMMED_CORRECTED if emphasis == "dimmed" else CORRECTED
    dots = (Box(x - 3, y - 3, 6, 6, colour, radius=3) for x, y in (start, steps[-1][-1]))
    return [Stroke(start, steps, colour, width + 0.6), *dots]
