"""A packed rule as two trees that face each other across their links.

Each node has a row, so a long sentence makes the picture taller, not wider.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from rulestore.drawing import svg
from rulestore.drawing.svg import Markup, element
from rulestore.packing import PackedRule, Rule, Unpacker
from rulestore.packing.canonical import canonical_order
from rulestore.structures import preorder

_ROW, _BOX, _INDENT, _GUTTER, _TOP = 28, 23, 18, 130, 26
#: Deeper levels are indented no further.
_MAX_DEPTH = 20

#: For a context variable: where a click on it leads, or None if it cannot be turned.
Toggle = Callable[[int], str | None]


class _Box(NamedTuple):
    y: int
    #: From the outer edge of the picture.
    indent: int
    width: int


def pair_svg(packed: PackedRule, rule: Rule | None = None, toggle: Toggle | None = None) -> Markup:
    """With a rule, its nodes are marked: each variable shows whether it is true."""
    picture = _Picture(packed, rule, toggle)
    title = f"Packed rule {packed.id}"
    return svg.picture(picture.parts(), picture.width, picture.height, title)


class _Picture:
    def __init__(self, packed: PackedRule, rule: Rule | None, toggle: Toggle | None) -> None:
        self._packed, self._rule, self._toggle = packed, rule, toggle
        self._numbers = canonical_order(rule).numbers if rule else {}
        self._links_under = Unpacker(packed).links_under
        self._regions: list[dict[int, int]] = [{}, {}]
        self._region_numbers: dict[object, int] = {}
        self._rows: list[dict[int, _Box]] = []
        for side in (0, 1):
            self._rows.append(self._place(side))
        self._inner = [max(row.indent + row.width for row in rows.values()) for rows in self._rows]
        self.width = sum(self._inner) + _GUTTER
        self.height = _TOP + _ROW * max(map(len, self._rows))

    def _place(self, side: int) -> dict[int, _Box]:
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
        rows: dict[int, _Box] = {}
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
            rows[node] = _Box(_TOP + place * _ROW, 2 + depth[node] * _INDENT, width)
        return rows

    def _cells(self, side: int, node: int) -> list[tuple[str, int]]:
        """The relation, the lemma, the context variable and its value, each with its width."""
        packed_side = self._packed.sides[side]
        about = packed_side.structure.nodes[node]
        relation = "" if about.head < 0 else about.relation
        variable = f"A{packed_side.variables[node]}"
        return [
            (relation, svg.text_width(relation, svg.SMALL) + 7 * bool(relation)),
            (about.lemma, svg.text_width(about.lemma) + 9),
            (variable, svg.text_width(variable, svg.SMALL) + 6),
            # Room for any value, so that nothing moves when a variable is turned.
            (self._value(side, node), 30 if self._rule else 0),
        ]

    def _value(self, side: int, node: int) -> str:
        if self._rule is None:
            return ""
        pattern = self._rule[side]
        if node in pattern.variables:
            return f"$X{self._numbers[pattern.variables[node]]}"
        return "on" if node in pattern else "off"

    def _x(self, side: int, from_edge: float) -> float:
        return self.width - from_edge if side else from_edge

    def parts(self) -> Iterator[Markup]:
        yield element("rect", width=self.width, height=self.height, fill="white")
        for side, name in enumerate(("source", "target")):
            anchor = "end" if side else "start"
            yield svg.text(name, self._x(side, 2), 15, text_anchor=anchor, font_weight="bold")
            yield from self._regions_and_edges(side)
        for source, target in self._packed.links:
            here, there = self._rows[0][source], self._rows[1][target]
            y, other = here.y + _BOX // 2, there.y + _BOX // 2
            start, middle, end = (self._inner[0] + part * _GUTTER // 2 for part in range(3))
            is_on = self._rule is None or source in self._rule.source
            yield svg.line(
                f"M{here.indent + here.width} {y}H{start}"
                f"C{middle} {y} {middle} {other} {end} {other}"
                f"H{self.width - there.indent - there.width}",
                stroke=svg.INK if is_on else "#98a2b0",
                stroke_dasharray=None if is_on else "2 3",
            )
        for side, rows in enumerate(self._rows):
            yield from (self._node(side, node, row) for node, row in rows.items())

    def _regions_and_edges(self, side: int) -> Iterator[Markup]:
        rows, nodes = self._rows[side], self._packed.sides[side].structure.nodes
        regions, previous, indent = self._regions[side], None, 0
        for node, row in rows.items():
            opens = regions[node] != previous
            indent = row.indent - 2 if opens else min(indent, row.indent - 2)
            previous, reach = regions[node], self._inner[side] + 26
            yield element(
                "rect",
                x=min(self._x(side, indent), self._x(side, reach)),
                y=row.y - (2 if opens else 4),
                width=reach - indent,
                height=_ROW + (-1 if opens else 1),
                fill=svg.REGION_COLOURS[(previous - 1) % len(svg.REGION_COLOURS)],
            )
            if opens:
                x = self._x(side, reach - 12)
                yield svg.text(str(previous), x, row.y + 8, text_anchor="middle", font_size=10)
        for node, row in rows.items():
            if (above := rows.get(nodes[node].head)) is not None:
                x, end = self._x(side, above.indent + 8), self._x(side, row.indent)
                yield svg.line(f"M{x} {above.y + _BOX}V{row.y + _BOX // 2}H{end}")

    def _node(self, side: int, node: int, row: _Box) -> Markup:
        packed_side, value = self._packed.sides[side], self._value(side, node)
        structure, variable = packed_side.structure, packed_side.variables[node]
        left = min(self._x(side, row.indent), self._x(side, row.indent + row.width))
        parts = [
            element(
                "rect",
                x=left,
                y=row.y,
                width=row.width,
                height=_BOX,
                rx=5,
                fill="white",
                fill_opacity=0.55 if value == "off" else None,
                stroke="none" if value == "off" else svg.INK if value else svg.FAINT,
                stroke_width=2 if value == "on" else 1,
                stroke_dasharray="4 3" if value.startswith("$") else None,
            )
        ]
        x, y = left + 6, row.y + 16
        for place, (content, width) in enumerate(self._cells(side, node)):
            is_plain = place == 1 and value in ("", "on")
            fill = None if is_plain or (place == 3 and value != "off") else svg.FAINT
            size = None if place == 1 else svg.SMALL
            parts += [svg.text(content, x, y, font_size=size, fill=fill)] if content else []
            x += width
        about = structure.nodes[node]
        notes = [about.form or about.lemma, about.pos, *map("=".join, about.features)]
        notes += (
            f"(also {edge.relation} of A{packed_side.variables[edge.head]})"
            for edge in structure.edges
            if edge.dependent == node
        )
        parts.append(element("title", " ".join(filter(None, notes))))
        name = f"{'target' if side else 'source'}-A{variable}"
        address = self._toggle and self._toggle(variable)
        if not address:
            return element("g", *parts, id=name if self._toggle else None)
        label = f"Turn A{variable}, {about.lemma}, {'off' if value == 'on' else 'on'}"
        return element("a", *parts, href=f"{address}#{name}", id=name, aria_label=label)
