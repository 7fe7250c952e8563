"""A long pair wrapped into bands, each with a part of both sentences.

The cuts fall where they part the fewest links and arcs. An arc is drawn in the band of its
dependent, which repeats the head if need be. A link between bands becomes a pointer at each end.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import ceil
from typing import NamedTuple

from rulestore.drawing.figure import Figure, Link, Sentence
from rulestore.drawing.rows import Pointer, Row

#: What a parted arc costs, and a cut that is a whole band from the even one. A link costs 1.
_ARC_COST, _UNEVEN_COST = 0.5, 8
#: The shares of the width to fill, until repeated heads and pointers fit too.
_FILLS = (0.96, 0.88, 0.78, 0.65, 0.5, 0.3)
_POINTER_LENGTH = 12
_SIGNS = {"sure": "", "doubtful": "?", "corrected": "*"}

Cut = tuple[int, int]


class Band(NamedTuple):
    rows: tuple[Row, Row]
    #: Those with both ends in it.
    links: list[Link]

    @property
    def width(self) -> float:
        return max(row.width for row in self.rows)


def bands_of(figure: Figure, width: float) -> list[Band]:
    """No wider than `width`, unless a few words are. 0 gives one band."""
    upper, lower = (len(sentence.words) for sentence in figure.sentences)
    (whole,) = bands = _bands(figure, [(0, 0), (upper, lower)])
    if not width or whole.width <= width:
        return bands
    for fill in _FILLS:
        bands = _bands(figure, _cuts(figure, whole, width * fill))
        if all(band.width <= width for band in bands):
            break
    return bands


def _bands(figure: Figure, cuts: Sequence[Cut]) -> list[Band]:
    starts = list(zip(*cuts, strict=True))
    pointers: list[dict[int, Pointer]] = [{}, {}]
    inner: list[list[Link]] = [[] for _ in cuts]
    for link in figure.links:
        homes = [bisect_right(starts[side], link.ends[side]) - 1 for side in (0, 1)]
        if homes[0] == homes[1]:
            inner[homes[0]].append(link)
            continue
        for side, other in ((0, 1), (1, 0)):
            form = figure.sentences[other].words[link.ends[other]].form
            form = form if len(form) <= _POINTER_LENGTH else form[: _POINTER_LENGTH - 1] + "…"
            arrow = "↓" if homes[other] > homes[side] else "↑"
            pointers[side][link.ends[side]] = Pointer(arrow + form + _SIGNS[link.kind], link)
    bands = []
    for (start, stop), links in zip(pairwise(cuts), inner, strict=False):
        upper, lower = (
            Row(sentence, range(start[side], stop[side]), pointers[side], figure.numbers)
            for side, sentence in enumerate(figure.sentences)
        )
        bands.append(Band((upper, lower), links))
    return bands


def _cuts(figure: Figure, whole: Band, room: float) -> list[Cut]:
    # Where each word starts, and the last one ends, on one long line.
    edges = [
        [0, *(middle + width / 2 for middle, width in zip(row.middles, row.widths, strict=True))]
        for row in whole.rows
    ]
    parted = [_parted_arcs(sentence) for sentence in figure.sentences]
    cuts, end = [(0, 0)], (len(edges[0]) - 1, len(edges[1]) - 1)
    while cuts[-1] != end:
        rests = [own[-1] - own[start] for own, start in zip(edges, cuts[-1], strict=True)]
        count = ceil(max(rests) / room)
        if count == 1:
            return [*cuts, end]
        costs = []
        for own, arcs, start, rest in zip(edges, parted, cuts[-1], rests, strict=True):
            last = min(max(bisect_right(own, own[start] + room) - 1, start + 1), len(own) - 1)
            first = min(max(bisect_left(own, own[-1] - (count - 1) * room), start + 1), last)
            even = own[start] + rest / count
            costs.append(
                {
                    cut: _ARC_COST * arcs[cut] + _UNEVEN_COST * ((own[cut] - even) / room) ** 2
                    for cut in range(first, last + 1)
                }
            )
        cuts.append(_cheapest(figure.links, cuts[-1], *costs))
    return cuts


def _cheapest(
    links: Sequence[Link], start: Cut, upper: dict[int, float], lower: dict[int, float]
) -> Cut:
    ends = [link.ends for link in links if link.ends[0] >= start[0] and link.ends[1] >= start[1]]
    options = []
    for above, cost in upper.items():
        before = sorted(second for first, second in ends if first < above)
        after = sorted(second for first, second in ends if first >= above)
        for below, more in lower.items():
            parted = len(before) - bisect_left(before, below) + bisect_left(after, below)
            options.append((cost + more + parted, (above, below)))
    return min(options)[1]


def _parted_arcs(sentence: Sentence) -> list[int]:
    """For a cut before each word."""
    changes = [0] * (len(sentence.words) + 1)
    for arc in sentence.arcs:
        if arc.head is not None:
            changes[min(arc.head, arc.dependent) + 1] += 1
            changes[max(arc.head, arc.dependent) + 1] -= 1
    return list(accumulate(changes))
