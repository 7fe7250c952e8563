"""One packed rule, in whichever form its viewer takes."""

from pathlib import Path

from rulestore.drawing.pair_svg import pair_svg
from rulestore.drawing.terminal import draw_packed_rule
from rulestore.packing import PackedRule
from rulestore.runtime.arguments import checked
from rulestore.runtime.files import StrPath, write_text


class PairDrawing:
    """Text when printed, and a picture in a notebook."""

    def __init__(self, packed: PackedRule, store: Path) -> None:
        self._packed, self._store = packed, store

    def __str__(self) -> str:
        return draw_packed_rule(self._packed)

    __repr__ = __str__

    def svg(self) -> str:
        return f"{pair_svg(self._packed)}\n"

    _repr_svg_ = svg

    @checked
    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the picture as an SVG file."""
        write_text(path, [self.svg()], overwrite, [self._store])
