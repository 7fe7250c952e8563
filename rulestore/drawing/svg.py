"""A scene as SVG. Text stays text, and all of it is escaped here."""

import re
from collections.abc import Mapping
from html import escape

from rulestore.drawing.scene import Box, Group, Label, Scene, Shape, Stroke
from rulestore.runtime.plain_text import printable

_SANS = "'Noto Sans', Arial, Helvetica, 'Liberation Sans', sans-serif"
_MONOSPACED = "'DejaVu Sans Mono', Menlo, Consolas, monospace"
_LINE, _CURVE = "L%.1f %.1f", "C%.1f %.1f %.1f %.1f %.1f %.1f"
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that is escaped already."""

    def __html__(self) -> str:
        return self


def svg_of(scene: Scene) -> Markup:
    size = f'width="{scene.width:g}" height="{scene.height:g}"'
    shown = f'width="{scene.width * scene.zoom:.0f}" height="{scene.height * scene.zoom:.0f}"'
    return Markup(
        f'<svg xmlns="http://www.w3.org/2000/svg" {shown} '
        f'viewBox="0 0 {scene.width:g} {scene.height:g}" '
        f'font-family="{_MONOSPACED if scene.monospaced else _SANS}">'
        f'<title>{_escaped(scene.title)}</title><rect {size} fill="white"/>'
        f"{''.join(map(_element, scene.parts))}</svg>"
    )


def _element(part: Shape | Group) -> str:
    if isinstance(part, Label):
        return _text(part)
    if isinstance(part, Stroke):
        return _path(part)
    if isinstance(part, Box):
        return _rect(part)
    title = f"<title>{_escaped(part.title)}</title>" if part.title else ""
    group = f"<g{_attributes(part.attributes)}>{''.join(map(_element, part.shapes))}{title}</g>"
    return f"<a{_attributes(part.link)}>{group}</a>" if part.link else group


def _text(label: Label) -> str:
    more = ' font-weight="bold"' * label.bold + ' direction="rtl"' * label.right_to_left
    more += f' xml:lang="{label.language}"' if label.language else ""
    return (
        f'<text x="{label.x:.1f}" y="{label.y:.1f}" font-size="{label.size:g}" '
        f'fill="{label.colour}" text-anchor="{label.anchor}"{more}>{_escaped(label.text)}</text>'
    )


def _path(stroke: Stroke) -> str:
    numbers = [*stroke.start, *[n for step in stroke.steps for point in step for n in point]]
    form = "".join([_LINE if len(step) == 1 else _CURVE for step in stroke.steps])
    path = f"M%.1f %.1f{form}" % tuple(numbers)
    if stroke.filled:
        return f'<path d="{path}Z" fill="{stroke.colour}"/>'
    return f'<path d="{path}" fill="none"{_outline(stroke.colour, stroke.width, stroke.dash)}/>'


def _rect(box: Box) -> str:
    more = f' rx="{box.radius:g}"' if box.radius else ""
    more += _outline(box.outline, box.thickness, box.dash) if box.outline else ""
    return (
        f'<rect x="{box.x:.1f}" y="{box.y:.1f}" width="{box.width:.1f}" '
        f'height="{box.height:.1f}" fill="{box.fill or "none"}"{more}/>'
    )


def _outline(colour: str, width: float, dash: tuple[float, float] | None) -> str:
    dashes = f' stroke-dasharray="{dash[0]:g} {dash[1]:g}"' if dash else ""
    return f' stroke="{colour}" stroke-width="{width:g}"{dashes}'


def _attributes(attributes: Mapping[str, object]) -> str:
    return "".join(f' {name}="{_escaped(str(value))}"' for name, value in attributes.items())


def _escaped(text: str) -> str:
    return text if text.isalnum() else escape(_NOT_IN_XML.sub("\ufffd", printable(text)))
