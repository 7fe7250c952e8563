"""Lays out a pair's page so that its picture is as large as a laptop's screen allows."""

import re
from collections.abc import Callable
from typing import NamedTuple

#: In pixels, the room for the picture: with the panels below it, and with them beside it.
_ROOMS = {"wide": (1_290, 420), "tall": (985, 560)}
_WRAPPED_AT = 1_300
#: A picture up to this size is enlarged.
_SMALL = 980, 285
#: One line is easier to follow than two, so it may be this much smaller.
_ONE_LINE_BONUS = 0.06
#: Labels cannot be read at a smaller scale, so then the page scrolls instead.
_LEAST_SCALE = 0.6


class Fitted(NamedTuple):
    svg: str
    #: Classes of the style sheet.
    layout: str


def fitted(draw: Callable[[int], str]) -> Fitted:
    """`draw` gives the picture, wrapped at some width, or for 0 on one line."""
    line = draw(0)
    if all(size <= most for size, most in zip(_size(line), _SMALL, strict=True)):
        return Fitted(line, "wide small")
    wrapped = draw(_WRAPPED_AT) if _size(line)[0] > _WRAPPED_AT else line

    def scale(option: Fitted) -> float:
        (across, down), (width, height) = _ROOMS[option.layout], _size(option.svg)
        return min(across / width, down / height, 1) + _ONE_LINE_BONUS * (option.svg is line)

    best = max((Fitted(svg, layout) for svg in (line, wrapped) for layout in _ROOMS), key=scale)
    return best if scale(best) >= _LEAST_SCALE else Fitted(wrapped, "long")


def _size(svg: str) -> tuple[float, float]:
    width, height = re.findall(r'viewBox="0 0 (\S+) ([^"]+)"', svg)[0]
    return float(width), float(height)
