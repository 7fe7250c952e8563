"""A rule as two small trees, each with its top at the top."""

from collections.abc import Mapping, Sequence

from rulestore.drawing.scene import (
    FAINT,
    REGION_COLOURS,
    WHITE,
    Box,
    Label,
    Scene,
    Shape,
    monospaced_width,
    polyline,
    shortened,
)
from rulestore.drawing.svg import Markup, svg_of
from rulestore.packing import Pattern, Rule, serialize
from rulestore.packing.canonical import canonical_order
from rulestore.structures import Structure, preorder

_LEVEL, _BOX, _GAP, _ARROW = 58, 24, 10, 44
_SIZE, _SMALL = 14, 11


def rule_svg(rule: Rule, room: int = 900) -> Markup:
    """Side by side if that fits in `room`, and else one above the other."""
    order = canonical_order(rule)
    source = _Tree(rule.source, order.source, order.numbers)
    target = _Tree(rule.target, order.target, order.numbers)
    if source.width + _ARROW + target.width <= room:
        left, top = source.width + _ARROW, 0.0
        arrow = "→", source.width + _ARROW / 2, max(source.height, target.height) / 2 + 6
    else:
        left, top = 0.0, source.height + _ARROW
        arrow = "↓", min(source.width, target.width) / 2, source.height + _ARROW / 2 + 8
    parts = [*source.shapes(0, 0), Label(*arrow, 22), *target.shapes(left, top)]
    width, height = max(source.width, left + target.width), max(source.height, top + target.height)
    return svg_of(Scene(parts, width, height, str(serialize(rule, order=order)), monospaced=True))


def structure_svg(structure: Structure) -> Markup:
    whole = Pattern(structure, structure.top, {})
    tree, title = _Tree(whole, whole.children, {}), structure.text or "A structure"
    return svg_of(Scene(tree.shapes(0, 0), tree.width, tree.height, title, monospaced=True))


class _Tree:
    def __init__(
        self, pattern: Pattern, children: Mapping[int, Sequence[int]], numbers: Mapping[int, int]
    ) -> None:
        self._pattern, self._children = pattern, children
        nodes, order = pattern.structure.nodes, preorder(pattern.root, children)
        self._labels = {
            node: nodes[node].lemma if node in pattern else f"$X{numbers[pattern.variables[node]]}"
            for node in order
        }
        self._widths: dict[int, float] = {}
        depths: dict[int, int] = {}
        for node in reversed(order):
            relation = "" if node == pattern.root else nodes[node].relation
            own = max(self._box_width(node), monospaced_width(relation, _SMALL)) + _GAP
            self._widths[node] = max(own, sum(self._widths[child] for child in children[node]))
            depths[node] = max((depths[child] + 1 for child in children[node]), default=0)
        self.width = self._widths[pattern.root]
        self.height = depths[pattern.root] * _LEVEL + _BOX + 4

    def _box_width(self, node: int) -> int:
        return monospaced_width(self._labels[node], _SIZE) + 12

    def shapes(self, left: float, top: float) -> list[Shape]:
        pattern, widths = self._pattern, self._widths
        centres = {pattern.root: (left + self.width / 2, top + 2)}
        shapes: list[Shape] = []
        for node, label in self._labels.items():
            x, y = centres[node]
            start = x - sum(widths[child] for child in self._children[node]) / 2
            for child in self._children[node]:
                below, fork = start + widths[child] / 2, y + _BOX + 8
                centres[child], start = (below, y + _LEVEL), start + widths[child]
                relation = shortened(pattern.structure.nodes[child].relation)
                shapes += [
                    polyline([(x, y + _BOX), (x, fork), (below, fork), (below, fork + 9)]),
                    Label(relation, below, y + _LEVEL - 5, _SMALL, FAINT),
                ]
            width = self._box_width(node)
            fill, dash = (REGION_COLOURS[0], None) if node in pattern else (WHITE, (3, 3))
            shapes += [
                Box(x - width / 2, y, width, _BOX, fill, FAINT, radius=5, dash=dash),
                Label(shortened(label), x, y + 17, _SIZE),
            ]
        return shapes
