"""What the SVG pictures share. All text and attributes pass through `element`, which escapes."""

from collections.abc import Iterable
from html import escape

from rich.cells import cell_len

from rulestore.runtime.plain_text import printable

INK, FAINT = "#1c2430", "#5b6675"
#: Pale enough for dark text. A region also shows its number, so no colour has to be told apart.
REGION_COLOURS = ("#cfe6fa", "#ffe2b3", "#cdeedd", "#f7d6e6", "#f4efad", "#ddd8f7", "#ffd4c4")
FONT_SIZE, SMALL = 14, 11

_MAX_LABEL = 40
#: A monospaced font's advance, in ems. With it, widths are known without measuring.
_ADVANCE = 0.605


class Markup(str):
    """Text that is escaped already."""

    def __html__(self) -> str:
        return self


def element(tag: str, *content: str, **attributes: object) -> Markup:
    settings = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{_escaped(_number(value))}"'
        for name, value in attributes.items()
        if value is not None
    )
    inner = "".join(part if isinstance(part, Markup) else _escaped(part) for part in content)
    return Markup(f"<{tag}{settings}>{inner}</{tag}>")


def picture(parts: Iterable[Markup], width: float, height: float, title: str) -> Markup:
    return element(
        "svg",
        element("title", title),
        *parts,
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {_number(width)} {_number(height)}",
        font_family="'DejaVu Sans Mono', Menlo, Consolas, monospace",
        font_size=FONT_SIZE,
        fill=INK,
    )


def text(content: str, x: float, y: float, **attributes: object) -> Markup:
    return element("text", shortened(content), x=x, y=y, **attributes)


def line(path: str, **attributes: object) -> Markup:
    return element("path", d=path, **{"fill": "none", "stroke": FAINT, **attributes})


def shortened(content: str) -> str:
    content = printable(content)
    return content if len(content) <= _MAX_LABEL else content[: _MAX_LABEL - 1] + "…"


def text_width(content: str, size: int = FONT_SIZE) -> int:
    return round(cell_len(shortened(content)) * size * _ADVANCE)


def _number(value: object) -> str:
    return f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else str(value)


def _escaped(content: str) -> str:
    return escape(printable(content))
