"""A rule as two small trees, each with its top at the top."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rulestore.drawing import svg
from rulestore.drawing.svg import Markup, element
from rulestore.packing import Pattern, Rule, serialize
from rulestore.packing.canonical import canonical_order
from rulestore.structures import Structure, preorder

_LEVEL, _BOX, _GAP, _ARROW = 58, 24, 10, 44


class _Tree(NamedTuple):
    parts: list[Markup]
    width: float
    height: float


def rule_svg(rule: Rule, room: int = 900) -> Markup:
    """Side by side if that fits in `room`, and else one above the other."""
    order = canonical_order(rule)
    source = _draw(rule.source, order.source, order.numbers)
    target = _draw(rule.target, order.target, order.numbers)
    if source.width + _ARROW + target.width <= room:
        left, top = source.width + _ARROW, 0.0
        arrow = "→", source.width + _ARROW / 2, max(source.height, target.height) / 2 + 6
    else:
        left, top = 0.0, source.height + _ARROW
        arrow = "↓", min(source.width, target.width) / 2, source.height + _ARROW / 2 + 8
    parts = [
        *source.parts,
        svg.text(*arrow, text_anchor="middle", font_size=22),
        element("g", *target.parts, transform=f"translate({left:g} {top:g})"),
    ]
    width, height = max(source.width, left + target.width), max(source.height, top + target.height)
    return svg.picture(parts, width, height, str(serialize(rule, order=order)))


def structure_svg(structure: Structure) -> Markup:
    whole = Pattern(structure, structure.top, {})
    return svg.picture(*_draw(whole, whole.children, {}), structure.text or "A structure")


def _draw(
    pattern: Pattern, children: Mapping[int, Sequence[int]], numbers: Mapping[int, int]
) -> _Tree:
    nodes, order = pattern.structure.nodes, preorder(pattern.root, children)
    labels = {
        node: f"$X{numbers[pattern.variables[node]]}" if node not in pattern else nodes[node].lemma
        for node in order
    }
    widths: dict[int, float] = {}
    for node in reversed(order):
        relation = "" if node == pattern.root else nodes[node].relation
        own = max(svg.text_width(labels[node]) + 12, svg.text_width(relation, svg.SMALL)) + _GAP
        widths[node] = max(own, sum(widths[child] for child in children[node]))

    centres = {pattern.root: (widths[pattern.root] / 2, 2)}
    edges, boxes = [], []
    for node in order:
        x, y = centres[node]
        start = x - sum(widths[child] for child in children[node]) / 2
        for child in children[node]:
            below = start + widths[child] / 2
            centres[child], start = (below, y + _LEVEL), start + widths[child]
            edges.append(svg.line(f"M{x:.1f} {y + _BOX}v8H{below:.1f}v9"))
            edges.append(
                svg.text(
                    nodes[child].relation,
                    below,
                    y + _LEVEL - 5,
                    text_anchor="middle",
                    font_size=svg.SMALL,
                    fill=svg.FAINT,
                )
            )
        width, is_lemma = svg.text_width(labels[node]) + 12, node in pattern
        boxes.append(
            element(
                "rect",
                x=x - width / 2,
                y=y,
                width=width,
                height=_BOX,
                rx=5,
                fill=svg.REGION_COLOURS[0] if is_lemma else "white",
                stroke=svg.FAINT,
                stroke_dasharray=None if is_lemma else "3 3",
            )
        )
        boxes.append(svg.text(labels[node], x, y + 17, text_anchor="middle"))
    height = max(y for _, y in centres.values()) + _BOX + 2
    return _Tree(edges + boxes, widths[pattern.root], height)
