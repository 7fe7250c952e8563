"""One packed rule, in whichever form its viewer takes."""

from __future__ import annotations

from rulestore.drawing.terminal import draw_packed_rule
from rulestore.packing import PackedRule


class PairDrawing:
    def __init__(self, packed: PackedRule) -> None:
        self._packed = packed

    def __str__(self) -> str:
        """The two trees, their links, variables and dep statements."""
        return draw_packed_rule(self._packed)

    __repr__ = __str__
