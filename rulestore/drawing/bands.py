"""A long pair wrapped into bands, each with a part of both sentences.

The cuts fall where they part the fewest links and arcs. An arc is drawn in the band of its
dependent, which repeats the head if need be. A link between bands becomes a pointer at each end.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from rulestore.drawing.figure import Figure, Link, Sentence
from rulestore.drawing.rows import Pointer, Row

#: What a parted arc costs, and a cut that is a whole band from the even one. A link costs 1.
_ARC_COST, _UNEVEN_COST = 0.5, 8
#: The shares of the width to fill, until the pointers fit too.
_FILLS = (0.98, 0.93, 0.86, 0.76, 0.6, 0.4)
_BRACKETS = 10
_POINTER_LENGTH = 12
SIGNS = {"sure": "", "doubtful": "?", "corrected": "*"}

Cut = tuple[int, int]


class Band(NamedTuple):
    rows: tuple[Row, Row]
    #: Those with both ends in it.
    links: list[Link]

    @property
    def width(self) -> float:
        return max(row.width for row in self.rows)


def bands_of(figure: Figure, width: float, slack: float = 1) -> list[Band]:
    """No wider than `width`, unless a few words are. 0 gives one band.

    They may be `slack` times as wide where that spares a band.
    """
    upper, lower = (len(sentence.words) for sentence in figure.sentences)
    (whole,) = bands = _bands(figure, [(0, 0), (upper, lower)])
    if not width or whole.width <= width * slack:
        return bands
    lines = [_Line(row) for row in whole.rows]
    counts = [
        max(len(line.starts(each * _FILLS[0])) for line in lines) for each in (width, width * slack)
    ]
    if counts[1] < counts[0]:
        width *= slack
    for fill in _FILLS:
        bands = _bands(figure, _cuts(figure, lines, width * fill))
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
            pointers[side][link.ends[side]] = Pointer(arrow + form + SIGNS[link.kind], link)
    bands = []
    for (start, stop), links in zip(pairwise(cuts), inner, strict=False):
        upper, lower = (
            Row(sentence, range(start[side], stop[side]), pointers[side], figure.numbers)
            for side, sentence in enumerate(figure.sentences)
        )
        bands.append(Band((upper, lower), links))
    return bands


class _Line:
    """A sentence on one long line, from which the width of any part is estimated."""

    def __init__(self, row: Row) -> None:
        self.size, self._row = len(row.columns), row
        #: Where each word starts, and the last one ends.
        self.edges = [0, *(x + width / 2 for x, width in zip(row.middles, row.widths, strict=True))]
        self.parted_arcs = _parted_arcs(row.sentence)

    def width(self, start: int, stop: int) -> float:
        """With the heads that the part repeats."""
        heads = {arc.head for arc in self._row.arcs if start <= arc.dependent < stop}
        repeated = (head for head in heads if head is not None and not start <= head < stop)
        more = sum(self._row.widths[head] + _BRACKETS for head in repeated)
        return self.edges[stop] - self.edges[start] + more

    def stop(self, start: int, room: float) -> int:
        """Of the longest part that fits, or else of one word."""
        stop = bisect_right(self.edges, self.edges[start] + room) - 1
        while stop > start + 1 and self.width(start, stop) > room:
            stop -= 1
        return min(max(stop, start + 1), self.size)

    def starts(self, room: float) -> list[int]:
        """The earliest word from which the rest fits into no band, into one, into two and so on."""
        starts = [self.size]
        while stop := starts[-1]:
            start = bisect_left(self.edges, self.edges[stop] - room)
            while start < stop - 1 and self.width(start, stop) > room:
                start += 1
            starts.append(min(start, stop - 1))
        return starts


def _cuts(figure: Figure, lines: Sequence[_Line], room: float) -> list[Cut]:
    starts = [line.starts(room) for line in lines]
    cuts = [(0, 0)]
    for after in range(max(map(len, starts)) - 2, 0, -1):
        costs = []
        for line, earliest, start in zip(lines, starts, cuts[-1], strict=True):
            last, edges = line.stop(start, room), line.edges
            first = min(max(earliest[after] if after < len(earliest) else 0, start + 1), last)
            even = edges[start] + (edges[-1] - edges[start]) / (after + 1)
            costs.append(
                {
                    cut: _ARC_COST * line.parted_arcs[cut]
                    + _UNEVEN_COST * ((edges[cut] - even) / room) ** 2
                    for cut in range(first, last + 1)
                }
            )
        cuts.append(_cheapest(figure.links, cuts[-1], *costs))
    return list(dict.fromkeys([*cuts, (lines[0].size, lines[1].size)]))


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
