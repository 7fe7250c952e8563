"""The usual picture of a pair: arcs above one sentence and below the other, and links between."""

from collections.abc import Callable, Iterator, Sequence

from rulestore.drawing.bands import SIGNS, Band, bands_of
from rulestore.drawing.figure import SURE, Emphasis, Figure, Link, LinkKind
from rulestore.drawing.links import (
    Track,
    band_middles,
    link_rise,
    link_shapes,
    link_steps,
    link_tracks,
)
from rulestore.drawing.marks import Place
from rulestore.drawing.rows import SMALL_SIZE, WORD_SIZE, Column, Row, label_width
from rulestore.drawing.scene import (
    CORRECTED,
    FAINT,
    HIGHLIGHT,
    INK,
    LINK,
    PALE,
    Box,
    Group,
    Label,
    Point,
    Scene,
    Shape,
    Stroke,
    polyline,
    text_width,
)
from rulestore.packing import SIDES

#: For a word, by its stored side and its number: where a click on it leads, if anywhere.
Href = Callable[[int, int], str | None]

LEVEL, _WORD_LINE, _SMALL_LINE = 13, 19, 12
_MARGIN, _BETWEEN_BANDS, _CORNER = 6, 14, 5
#: A picture is drawn up to this many times smaller, if it then needs a band less.
_SLACK = 1.2
_DIMMED_TEXT, _DIMMED_LINE = "#737d8b", "#b4bcc7"
LEGEND: dict[LinkKind, str] = {
    "doubtful": f"doubtful link (confidence under {SURE})",
    "corrected": "corrected link",
}


def arc_scene(figure: Figure, width: float, href: Href | None = None) -> Scene:
    bands = wrapped(figure, width, _SLACK)
    notes = legend(bands)
    inner = max([*(band.width for band in bands), *(_note_width(*note) for note in notes)])
    parts: list[Shape | Group] = []
    y: float = _MARGIN
    for band in bands:
        if parts:
            parts.append(polyline([(_MARGIN, y), (_MARGIN + inner, y)], "#dde1e7"))
            y += _BETWEEN_BANDS / 2
        above, below = band_middles(band, _MARGIN, inner)
        upper = _DrawnRow(band.rows[0], above, y + _arcs_height(band.rows[0]), 1)
        floor = upper.inner_edge + link_rise(band, above, below) + _text_height(band.rows[1])
        lower = _DrawnRow(band.rows[1], below, floor, -1)
        links = sorted(band.links, key=lambda link: link.emphasis == "marked")
        tracks = link_tracks(band, above, below)
        for row in (upper, lower):
            parts += [*row.arcs(), *row.words(href)]
        parts += (_link(link, upper, lower, tracks.get(link)) for link in links)
        y = floor + _arcs_height(band.rows[1]) + _BETWEEN_BANDS / 2
    x: float = _MARGIN
    for kind, text in notes:
        if x + _note_width(kind, text) > _MARGIN + inner:
            x, y = _MARGIN, y + _SMALL_LINE
        if kind:
            parts += link_shapes(kind, "plain", (x + 3, y + 6), [[(x + 25, y + 6)]])
        parts.append(Label(text, x + 32 * bool(kind), y + 10, SMALL_SIZE, FAINT, "start"))
        x += _note_width(kind, text) + 16
    height = y + (_SMALL_LINE + _MARGIN) * bool(notes)
    whole = round(inner + 2 * _MARGIN)
    zoom = max(min(width / whole, 1), 1 / _SLACK) if width else 1
    return Scene(parts, whole, round(height), figure.title, zoom=zoom)


def wrapped(figure: Figure, width: float, slack: float = 1) -> list[Band]:
    return bands_of(figure, width and max(width - 2 * _MARGIN, 1), slack)


def legend(bands: Sequence[Band]) -> list[tuple[LinkKind | None, str]]:
    """Only what the picture uses."""
    kinds = {link.kind for band in bands for link in band.links}
    notes: list[tuple[LinkKind | None, str]] = [note for note in LEGEND.items() if note[0] in kinds]
    columns = [column for band in bands for row in band.rows for column in row.columns]
    if any(column.place is None for column in columns):
        notes.append((None, "(word): a head from another line"))
    if pointing := {column.pointer.link.kind for column in columns if column.pointer}:
        signs = ", ".join(f"{SIGNS[kind]} {kind}" for kind in LEGEND if kind in pointing)
        notes.append((None, "↑↓word: a link to another line" + f" ({signs})" * bool(signs)))
    return notes


def _note_width(kind: LinkKind | None, text: str) -> float:
    return 32 * bool(kind) + text_width(text, SMALL_SIZE)


def _arcs_height(row: Row) -> float:
    return max(row.levels, default=0) * LEVEL + 8


def _text_height(row: Row) -> float:
    labels = len(row.sentence.words[0].labels)
    return _WORD_LINE + _SMALL_LINE * (labels + row.has_tags + row.has_pointers)


class _DrawnRow:
    """`floor` lies between the words and their arcs. `inward` is 1 if the links lie below."""

    def __init__(self, row: Row, middles: Sequence[float], floor: float, inward: int) -> None:
        self.row, self._middles, self._floor, self._inward = row, middles, floor, inward
        self.inner_edge = floor + inward * _text_height(row)

    def column(self, place: int) -> Column:
        return self.row.columns[self.row.index[place]]

    def link_end(self, place: int) -> tuple[Point, Point]:
        """At the word, and past the pointers of its neighbours."""
        x, back = self._middles[self.row.index[place]], _SMALL_LINE * self.row.has_pointers - 2
        return (x, self.inner_edge - self._inward * back), (x, self.inner_edge + 2 * self._inward)

    def arcs(self) -> Iterator[Group]:
        """Labels come last, so that no arc runs through one."""
        row = self.row
        labels: list[Shape] = []
        mirror, out = -1 if row.sentence.right_to_left else 1, -self._inward
        for arc, level, feet in zip(row.arcs, row.levels, row.feet, strict=True):
            xs = {column: self._middles[column] + mirror * foot for column, foot in feet.items()}
            end, y = xs[arc.dependent], self._floor + out * (level * LEVEL + 1)
            start, tip = end if arc.head is None else xs[arc.head], self._floor + out
            line, text = _ARC_COLOURS[arc.emphasis]
            is_marked, bend = arc.emphasis == "marked", _CORNER if end > start else -_CORNER
            origin, steps = (end, y), [[(end, tip + out * 4)]]
            if arc.head is not None:
                origin, below = (start, tip), y - out * _CORNER
                steps[:0] = [
                    [(start, below)],
                    [(start, y), (start, y), (start + bend, y)],
                    [(end - bend, y)],
                    [(end, y), (end, y), (end, below)],
                ]
            dash = (4, 2) if arc.is_extra else None
            head = [(end, tip), (end - 2.4, tip + out * 5.5), (end + 2.4, tip + out * 5.5)]
            stroke = Stroke(origin, steps, line, 1.6 if is_marked else 0.9, dash)
            yield Group([stroke, polyline(head, line, filled=True)], {"class": "arc"})
            x, width = (start + end) / 2, label_width(arc) + 1
            labels += [
                Box(x - width / 2, y - 5.5, width, 11),
                Label(arc.relation, x, y + 3.2, SMALL_SIZE, text, bold=is_marked),
            ]
        yield Group(labels, {"class": "relations"})

    def words(self, href: Href | None) -> Iterator[Group]:
        side = self.row.sentence.side
        for column, x in zip(self.row.columns, self._middles, strict=True):
            word = column.word
            if word.node is None or column.place is None:
                yield Group(list(self._labels(column, x)), title=word.description or None)
                continue
            attributes, link = word_attributes((side, word.node), word.form, word.emphasis, href)
            shapes: list[Shape] = [self._frame(column, x), *self._labels(column, x)]
            yield Group(shapes, attributes, word.description, link)

    def _frame(self, column: Column, x: float) -> Box:
        height = _text_height(self.row) - _SMALL_LINE * self.row.has_pointers + 1.5
        top, width = self._floor - height * (self._inward < 0), column.text_width + 6
        box = Box(x - width / 2, top, width, height, radius=4)
        if mark := column.word.mark:
            box = box._replace(outline=INK, thickness=0.8)
            return box._replace(dash=(3, 2)) if mark.is_variable else box._replace(fill=HIGHLIGHT)
        return box

    def _labels(self, column: Column, x: float) -> Iterator[Label]:
        sentence, word = self.row.sentence, column.word
        is_dimmed, inward = word.emphasis == "dimmed", self._inward
        y = self._floor + inward * _WORD_LINE / 2
        yield Label(
            column.text,
            x,
            y + 5,
            WORD_SIZE,
            _DIMMED_TEXT if is_dimmed else INK,
            bold=column.is_bold,
            right_to_left=sentence.right_to_left,
            language=sentence.language,
        )
        quiet = _DIMMED_TEXT if is_dimmed else INK if word.mark else FAINT
        lines = [(text, quiet) for text in [*word.labels, *[column.tag] * self.row.has_tags]]
        if pointer := column.pointer:
            colour = CORRECTED if pointer.link.kind == "corrected" else LINK
            lines.append((pointer.text, _DIMMED_TEXT if is_dimmed else colour))
        y += inward * (_WORD_LINE - _SMALL_LINE) / 2
        for number, (text, colour) in enumerate(lines, 1):
            if text:
                yield Label(text, x, y + inward * number * _SMALL_LINE + 3.4, SMALL_SIZE, colour)


def word_attributes(
    place: Place, form: str, emphasis: Emphasis, href: Href | None
) -> tuple[dict[str, object], dict[str, object] | None]:
    """Those of a word's group, and of the hyperlink around it."""
    side, node = SIDES[place[0]], place[1]
    attributes: dict[str, object] = {
        "class": f"word {emphasis}",
        "data-side": side,
        "data-node": node,
    }
    if not (address := href and href(*place)):
        return attributes, None
    name = f"{form}, {side} word {node}{', picked' * (emphasis == 'marked')}"
    return attributes, {"href": address, "id": f"{side}-{node}", "aria-label": name}


#: Of the line, and of its label.
_ARC_COLOURS: dict[Emphasis, tuple[str, str]] = {
    "plain": (FAINT, "#3a4452"),
    "marked": (INK, INK),
    "dimmed": (_DIMMED_LINE, PALE),
}


def _link(link: Link, upper: _DrawnRow, lower: _DrawnRow, track: Track | None) -> Group:
    (start, top), (end, bottom) = upper.link_end(link.ends[0]), lower.link_end(link.ends[1])
    if track:
        end, bottom = ((x + track.aside, y) for x, y in (end, bottom))
    words = {
        row.row.sentence.side: row.column(place).word
        for row, place in zip((upper, lower), link.ends, strict=True)
    }
    about = "given" if link.confidence is None else f"confidence {link.confidence:.2f}"
    about = "corrected" if link.kind == "corrected" else about
    return Group(
        link_shapes(
            link.kind, link.emphasis, start, [[top], *link_steps(top, bottom, track), [end]]
        ),
        {"class": f"link {link.kind}", "data-source": words[0].node, "data-target": words[1].node},
        f"{words[0].node}-{words[1].node}: {words[0].form} – {words[1].form}, {about}",
    )
