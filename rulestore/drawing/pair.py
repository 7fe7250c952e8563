"""One pair, in whichever form its viewer takes."""

from collections.abc import Collection
from pathlib import Path

from rulestore.drawing.arcs import Href, arc_scene
from rulestore.drawing.figure import View, figure_of, has_word_order
from rulestore.drawing.marks import Marks, Place
from rulestore.drawing.pair_svg import facing_trees
from rulestore.drawing.scene import Scene
from rulestore.drawing.svg import Markup, svg_of
from rulestore.drawing.terminal import draw_packed_rule
from rulestore.packing import PackedRule
from rulestore.runtime.arguments import checked
from rulestore.runtime.files import StrPath, write_text

MEDIA_TYPES = {
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
    "tex": "application/x-tex",
}
_SCREEN = 1200


class PairDrawing:
    """Text when printed, and a picture in a notebook."""

    def __init__(
        self, packed: PackedRule, store: Path, marks: Marks | None = None, view: View | None = None
    ) -> None:
        self._packed, self._store = packed, store
        self._marks, self._view = marks or Marks(), view or View()
        self.packed_rule_id = packed.id

    def __str__(self) -> str:
        return draw_packed_rule(self._packed)

    __repr__ = __str__

    def svg(self, *, href: Href | None = None, selected: Collection[Place] = ()) -> Markup:
        """`href` gives an address for each word, from its side (0 or 1) and its number."""
        return Markup(svg_of(self._scene(_SCREEN, href, selected)) + "\n")

    def _repr_svg_(self) -> str:
        return self.svg()

    @checked
    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the picture as an SVG file."""
        write_text(path, [self.svg()], overwrite, [self._store])

    @property
    def _is_ordered(self) -> bool:
        return all(has_word_order(side.structure) for side in self._packed.sides)

    def _scene(
        self, width: int, href: Href | None = None, selected: Collection[Place] = ()
    ) -> Scene:
        view = self._view
        if view.trees or not self._is_ordered:
            return facing_trees(self._packed, marks=self._marks, href=href, selected=selected)
        figure = figure_of(self._packed, self._marks, view)
        return arc_scene(figure, width if view.width is None else view.width, href, selected)
