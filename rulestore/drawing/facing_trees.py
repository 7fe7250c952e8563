"""A packed rule as two trees that face each other across their links.

Each node has a row, so a long sentence makes the picture taller, not wider.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from rulestore.drawing.arcs import Href, word_attributes
from rulestore.drawing.figure import Emphasis, link_kind
from rulestore.drawing.links import link_shapes
from rulestore.drawing.marks import Marks
from rulestore.drawing.scene import (
    FAINT,
    INK,
    REGION_COLOURS,
    WHITE,
    Box,
    Group,
    Label,
    Scene,
    Shape,
    monospaced_width,
    polyline,
    shortened,
)
from rulestore.drawing.svg import Markup, svg_of
from rulestore.packing import SIDES, PackedRule, Rule, Unpacker
from rulestore.structures import preorder

_ROW, _BOX, _INDENT, _GUTTER, _TOP = 28, 23, 18, 130, 26
_SIZE, _SMALL = 14, 11
#: Deeper levels are indented no further.
_MAX_DEPTH = 20

#: For a context variable: where a click on it leads, or None if it cannot be turned.
Toggle = Callable[[int], str | None]


class _Row(NamedTuple):
    y: int
    #: From the outer edge of the picture.
    indent: int
    width: int


def pair_svg(packed: PackedRule, rule: Rule | None = None, toggle: Toggle | None = None) -> Markup:
    """With a rule, its nodes are marked: each variable shows whether it is true."""
    trees = _Trees(packed, rule, Marks(), False)

    def node(side: int, number: int) -> Group:
        group, packed_side = trees.node(side, number), packed.sides[side]
        if toggle is None:
            return group
        variable, lemma = packed_side.variables[number], packed_side.structure.nodes[number].lemma
        name = f"{SIDES[side]}-A{variable}"
        if not (address := toggle(variable)):
            return group._replace(attributes={"id": name})
        label = f"Turn A{variable}, {lemma}, {'off' if rule and number in rule[side] else 'on'}"
        return group._replace(link={"href": f"{address}#{name}", "id": name, "aria-label": label})

    return svg_of(trees.scene(node))


def trees_scene(packed: PackedRule, marks: Marks, numbers: bool, href: Href | None) -> Scene:
    trees = _Trees(packed, None, marks, numbers)

    def node(side: int, number: int) -> Group:
        lemma = packed.sides[side].structure.nodes[number].lemma
        emphasis = trees.emphasis(side, number)
        attributes, link = word_attributes((side, number), lemma, emphasis, href)
        return trees.node(side, number)._replace(attributes=attributes, link=link)

    return trees.scene(node)


class _Trees:
    def __init__(self, packed: PackedRule, rule: Rule | None, marks: Marks, numbers: bool) -> None:
        self._packed, self._rule, self._numbers = packed, rule, numbers
        self._marks = Marks.of_rule(rule) if rule else marks
        self._links_under = Unpacker(packed).links_under
        self._regions: list[dict[int, int]] = [{}, {}]
        self._region_numbers: dict[object, int] = {}
        self._rows: list[dict[int, _Row]] = []
        for side in (0, 1):
            self._rows.append(self._place(side))
        self._inner = [max(row.indent + row.width for row in rows.values()) for rows in self._rows]
        self.width = sum(self._inner) + _GUTTER

    def _place(self, side: int) -> dict[int, _Row]:
        packed_side = self._packed.sides[side]
        structure = packed_side.structure
        # A region stays in one piece, and target branches follow the source, so few links cross.
        level = dict.fromkeys(range(len(structure.nodes)), 0.0)
        if side:
            for source, target in self._packed.links:
                level[target] = self._rows[0][source].y
            for node in reversed(structure.preorder()):
                found = [level[each] for each in (node, *structure.children[node]) if level[each]]
                level[node] = min(found, default=0)
        children = {
            node: sorted(below, key=lambda child: (packed_side.optional[child], level[child]))
            for node, below in enumerate(structure.children)
        }
        rows: dict[int, _Row] = {}
        regions, depth = self._regions[side], {structure.top: 0}
        for place, node in enumerate(preorder(structure.top, children)):
            head = structure.nodes[node].head
            if node == structure.top or packed_side.optional[node]:
                key = self._links_under[side][node] or (side, node)
                regions[node] = self._region_numbers.setdefault(key, len(self._region_numbers) + 1)
            else:
                regions[node] = regions[head]
            depth.setdefault(node, min(depth.get(head, 0) + 1, _MAX_DEPTH))
            width = sum(width for _, width in self._cells(side, node)) + 8
            rows[node] = _Row(_TOP + place * _ROW, 2 + depth[node] * _INDENT, width)
        return rows

    def _cells(self, side: int, node: int) -> list[tuple[str, int]]:
        """The relation, the lemma, the variable, its value and the number, each with its width."""
        packed_side = self._packed.sides[side]
        about = packed_side.structure.nodes[node]
        relation = "" if about.head < 0 else about.relation
        variable, value = f"A{packed_side.variables[node]}", self._value(side, node)
        return [
            (relation, monospaced_width(relation, _SMALL) + 7 * bool(relation)),
            (about.lemma, monospaced_width(about.lemma, _SIZE) + 9),
            (variable, monospaced_width(variable, _SMALL) + 6),
            # Room for any value, so that nothing moves when a variable is turned.
            (value, 30 if self._rule else monospaced_width(value, _SMALL) + 4 * bool(value)),
            *[(f"#{node}", monospaced_width(f"#{node}", _SMALL) + 4)] * self._numbers,
        ]

    def _value(self, side: int, node: int) -> str:
        mark = self._marks.words.get((side, node))
        if self._rule is None:
            return mark.name if mark else ""
        return mark.name or "on" if mark else "off"

    def emphasis(self, side: int, node: int) -> Emphasis:
        if not self._marks:
            return "plain"
        return "marked" if (side, node) in self._marks.words else "dimmed"

    def _x(self, side: int, from_edge: float) -> float:
        return self.width - from_edge if side else from_edge

    def scene(self, node: Callable[[int, int], Group]) -> Scene:
        parts: list[Shape | Group] = []
        for side, name in enumerate(SIDES):
            parts.append(
                Label(name, self._x(side, 2), 15, _SIZE, INK, "end" if side else "start", True)
            )
            parts += self._regions_and_edges(side)
        for source, target in self._packed.links:
            here, there = self._rows[0][source], self._rows[1][target]
            y, other = here.y + _BOX // 2, there.y + _BOX // 2
            start, middle, end = (self._inner[0] + part * _GUTTER // 2 for part in range(3))
            steps = [
                [(start, y)],
                [(middle, y), (middle, other), (end, other)],
                [(self.width - there.indent - there.width, other)],
            ]
            kind, emphasis = link_kind(self._packed, (source, target)), self.emphasis(0, source)
            parts += link_shapes(kind, emphasis, (here.indent + here.width, y), steps)
        parts += (node(side, number) for side, rows in enumerate(self._rows) for number in rows)
        height = _TOP + _ROW * max(map(len, self._rows))
        return Scene(parts, self.width, height, f"Packed rule {self._packed.id}", monospaced=True)

    def _regions_and_edges(self, side: int) -> Iterator[Shape]:
        rows, nodes = self._rows[side], self._packed.sides[side].structure.nodes
        regions, previous, indent = self._regions[side], None, 0
        for node, row in rows.items():
            opens = regions[node] != previous
            indent = row.indent - 2 if opens else min(indent, row.indent - 2)
            previous, reach = regions[node], self._inner[side] + 26
            yield Box(
                min(self._x(side, indent), self._x(side, reach)),
                row.y - (2 if opens else 4),
                reach - indent,
                _ROW + (-1 if opens else 1),
                REGION_COLOURS[(previous - 1) % len(REGION_COLOURS)],
            )
            if opens:
                yield Label(str(previous), self._x(side, reach - 12), row.y + 8, 10)
        for node, row in rows.items():
            if (above := rows.get(nodes[node].head)) is not None:
                x, y = self._x(side, above.indent + 8), row.y + _BOX // 2
                yield polyline([(x, above.y + _BOX), (x, y), (self._x(side, row.indent), y)])

    def node(self, side: int, node: int) -> Group:
        packed_side, row = self._packed.sides[side], self._rows[side][node]
        left = min(self._x(side, row.indent), self._x(side, row.indent + row.width))
        box, colour = Box(left, row.y, row.width, _BOX, WHITE, FAINT, radius=5), INK
        if (mark := self._marks.words.get((side, node))) and mark.is_variable:
            box, colour = box._replace(outline=INK, dash=(4, 3)), FAINT
        elif mark:
            box = box._replace(outline=INK, thickness=2)
        elif self._marks:
            box, colour = box._replace(fill="#f4f5f7", outline=None), FAINT
        shapes: list[Shape] = [box]
        x, colours = left + 6, (FAINT, colour, FAINT, INK if box.outline else FAINT, FAINT)
        for place, (text, width) in enumerate(self._cells(side, node)):
            if text:
                size = _SIZE if place == 1 else _SMALL
                shapes.append(Label(shortened(text), x, row.y + 16, size, colours[place], "start"))
            x += width
        about = packed_side.structure.nodes[node]
        notes = [about.form or about.lemma, about.pos, *map("=".join, about.features)]
        notes += (
            f"(also {edge.relation} of A{packed_side.variables[edge.head]})"
            for edge in packed_side.structure.edges
            if edge.dependent == node
        )
        return Group(shapes, title=" ".join(filter(None, notes)))
