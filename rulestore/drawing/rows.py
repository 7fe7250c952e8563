"""Part of one sentence on one line: where its words stand, and how high its arcs go.

Places run in reading order. Whoever draws a right-to-left row mirrors them.
"""

from collections.abc import Mapping
from typing import NamedTuple

from rulestore.drawing.figure import Arc, Link, Sentence, Word
from rulestore.drawing.scene import text_width

WORD_SIZE, SMALL_SIZE = 14, 10
#: Between two words, and between the feet of two arcs on one word.
_SPACE, _FOOT = 9, 4.5
#: Of an arc, beside its label.
_SHOULDERS = 11


class Pointer(NamedTuple):
    """Stands for a link whose other end is in another band."""

    text: str
    link: Link


class Column(NamedTuple):
    word: Word
    #: Its place in the sentence, or None if it only repeats a head from another band.
    place: int | None
    text: str
    #: Its number and its name in the match.
    tag: str
    pointer: Pointer | None

    @property
    def is_bold(self) -> bool:
        return self.word.emphasis == "marked"

    @property
    def text_width(self) -> float:
        small = [self.tag, *self.word.labels, self.pointer.text if self.pointer else ""]
        return max(
            text_width(self.text, WORD_SIZE, self.is_bold),
            *(text_width(text, SMALL_SIZE, self.is_bold) for text in small),
        )


class Row:
    def __init__(
        self, sentence: Sentence, part: range, pointers: Mapping[int, Pointer], numbers: bool
    ) -> None:
        self.sentence = sentence
        arcs = [arc for arc in sentence.arcs if arc.dependent in part]
        heads = {arc.head for arc in arcs if arc.head is not None}
        #: Each word's column.
        self.index = {place: n for n, place in enumerate(sorted(heads.union(part)))}
        self.columns = [
            _column(sentence.words[place], place if place in part else None, pointers, numbers)
            for place in self.index
        ]
        #: Between columns, the shortest first.
        self.arcs = sorted(
            (
                Arc(None if head is None else self.index[head], self.index[dependent], *rest)  # type: ignore[arg-type]
                for head, dependent, *rest in arcs
            ),
            key=lambda arc: (arc.head is None, abs((arc.head or 0) - arc.dependent)),
        )
        self.levels = self._stack()
        #: For each arc and each of its columns, its distance from the middle of the word.
        self.feet: list[dict[int, float]] = [{} for _ in self.arcs]
        self.widths = self._widths()
        self.middles = self._middles()

    @property
    def width(self) -> float:
        return self.middles[-1] + self.widths[-1] / 2 if self.columns else 0

    @property
    def has_tags(self) -> bool:
        return any(column.tag for column in self.columns)

    @property
    def has_pointers(self) -> bool:
        return any(column.pointer for column in self.columns)

    def _stack(self) -> list[int]:
        # The height reached before each column, and after the last.
        skyline, levels = [0] * (len(self.columns) + 1), []
        for head, dependent, *_ in self.arcs:
            low, high = (
                (dependent - 1, dependent + 1) if head is None else sorted((head, dependent))
            )
            level = max(skyline[low + 1 : high + 1]) + 1
            skyline[low + 1 : high + 1] = [level] * (high - low)
            levels.append(level)
        return levels

    def _widths(self) -> list[float]:
        """Also sets the feet. The highest arcs stand in the middle, so that no two cross there."""
        standing: list[list[tuple[int, int, int]]] = [[] for _ in self.columns]
        widths = [column.text_width + _SPACE for column in self.columns]
        for number, (arc, level) in enumerate(zip(self.arcs, self.levels, strict=True)):
            if arc.head is None:
                standing[arc.dependent].append((0, 0, number))
                continue
            low, high = sorted((arc.head, arc.dependent))
            standing[high].append((-1, level, number))
            standing[low].append((1, -level, number))
        for column, arcs in enumerate(standing):
            arcs.sort()
            tops = [place for place, (direction, _, _) in enumerate(arcs) if not direction]
            middle = tops[0] if tops else (len(arcs) - 1) / 2
            for place, (direction, _, number) in enumerate(arcs):
                foot = self.feet[number][column] = (place - middle) * _FOOT
                needed = 2 * abs(foot) + _FOOT if direction else label_width(self.arcs[number])
                widths[column] = max(widths[column], needed + _SPACE)
        return widths

    def _middles(self) -> list[float]:
        """As close as the words and the arcs' labels allow."""
        needs: list[list[tuple[int, float]]] = [[] for _ in self.columns]
        for arc, feet in zip(self.arcs, self.feet, strict=True):
            if arc.head is not None:
                low, high = sorted(feet)
                needs[high].append((low, label_width(arc) + _SHOULDERS + feet[low] - feet[high]))
        middles: list[float] = []
        edge = 0.0
        for width, own in zip(self.widths, needs, strict=True):
            middles.append(max([edge + width / 2, *(middles[low] + far for low, far in own)]))
            edge = middles[-1] + width / 2
        return middles


def label_width(arc: Arc) -> float:
    return text_width(arc.relation, SMALL_SIZE, arc.emphasis == "marked")


def _column(
    word: Word, place: int | None, pointers: Mapping[int, Pointer], numbers: bool
) -> Column:
    number = str(word.node) if numbers and word.node is not None else ""
    if place is None:
        repeated = word._replace(emphasis="dimmed", mark=None, labels=[""] * len(word.labels))
        return Column(repeated, None, f"({word.form})", number, None)
    tag = f"{number} {word.mark.name if word.mark else ''}".strip()
    return Column(word, place, word.form, tag, pointers.get(place))
