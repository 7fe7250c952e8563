"""One pair, in whichever form its viewer takes."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import cast

from rulestore.drawing.arcs import Href, arc_scene
from rulestore.drawing.facing_trees import trees_scene
from rulestore.drawing.figure import View, figure_of, has_word_order
from rulestore.drawing.marks import Marks
from rulestore.drawing.scene import Scene
from rulestore.drawing.svg import Markup, svg_of
from rulestore.drawing.terminal import draw_packed_rule
from rulestore.packing import SIDES, PackedRule
from rulestore.runtime.arguments import checked
from rulestore.runtime.choices import GlossFormat, PictureFormat
from rulestore.runtime.errors import RulestoreError
from rulestore.runtime.extras import require_extra
from rulestore.runtime.files import StrPath, guard_output, write_bytes, write_text

MEDIA_TYPES = {
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
    "tex": "application/x-tex",
}
#: In pixels: a laptop's screen, and 16 cm of a page.
_WIDTHS = {"svg": 1200, "png": 1200, "pdf": 760, "tex": 760}

#: Gives the name of the pair's corpus, and the usual partners of the lemmas that are glossed.
Glossary = Callable[[], tuple[str, Mapping[str, str]]]


class PairDrawing:
    """Text when printed, and a picture in a notebook."""

    def __init__(
        self,
        packed: PackedRule,
        store: Path,
        marks: Marks | None = None,
        view: View | None = None,
        glossary: Glossary | None = None,
    ) -> None:
        self._packed, self._store, self._glossary = packed, store, glossary
        self._marks, self._view = marks or Marks(), view or View()
        self.packed_rule_id = packed.id

    def __str__(self) -> str:
        """A match or a rule as a glossed example; a whole pair with its links and statements."""
        if self._marks and self._is_ordered and not self._view.trees:
            return self.gloss().removesuffix("\n")
        return draw_packed_rule(self._packed, self._marks)

    __repr__ = __str__

    def svg(self, *, href: Href | None = None) -> Markup:
        """`href` gives an address for each word, from its side (0 or 1) and its number."""
        return Markup(svg_of(self._scene("svg", href)) + "\n")

    def _repr_svg_(self) -> str:
        return self.svg()

    @checked
    def render(self, format: PictureFormat) -> bytes:
        """The picture as a file's content. PNG and PDF need the extra `plot`."""
        if format == "svg":
            return self.svg().encode()
        if format == "tex":
            from rulestore.drawing.tikz import dependency_document, tikz_document

            if not self._has_arcs:
                return tikz_document(self._scene(format)).encode()
            figure = figure_of(self._packed, self._marks, self._view)
            return dependency_document(figure, self._width(format)).encode()
        require_extra("plot", "matplotlib")
        from rulestore.drawing.painting import painted

        return painted(self._scene(format), format)

    @checked
    def save(
        self, path: StrPath, *, format: PictureFormat | None = None, overwrite: bool = False
    ) -> None:
        """Write the picture in the format that the name ends in, and else as SVG."""
        suffix = Path(path).suffix.lower().removeprefix(".")
        format = format or cast(PictureFormat, suffix if suffix in MEDIA_TYPES else "svg")
        if format in ("png", "pdf"):
            guard_output(Path(path), overwrite, [self._store])
            write_bytes(path, self.render(format), overwrite, [self._store])
        else:
            write_text(path, [self.render(format).decode()], overwrite, [self._store])

    @checked
    def gloss(self, format: GlossFormat = "text", *, number: int = 1) -> str:
        """A numbered example: the source word by word, and the target as its translation."""
        from rulestore.drawing.examples import example_text
        from rulestore.drawing.glosses import example_of

        for name, side in zip(SIDES, self._packed.sides, strict=True):
            if not has_word_order(side.structure):
                raise RulestoreError(
                    f"pair {self._packed.id} cannot be glossed: its {name} side has no word "
                    "forms, as in XLE and DSyntS"
                )
        corpus, usual = self._glossary() if self._glossary else ("", {})
        example = example_of(self._packed, self._marks, self._view, usual, corpus)
        return example_text(example, format, number)

    @property
    def _is_ordered(self) -> bool:
        return all(has_word_order(side.structure) for side in self._packed.sides)

    @property
    def _has_arcs(self) -> bool:
        return self._is_ordered and not self._view.trees

    def _width(self, format: PictureFormat) -> int:
        return _WIDTHS[format] if self._view.width is None else self._view.width

    def _scene(self, format: PictureFormat, href: Href | None = None) -> Scene:
        if not self._has_arcs:
            return trees_scene(self._packed, self._marks, self._view.numbers, href)
        figure = figure_of(self._packed, self._marks, self._view)
        return arc_scene(figure, self._width(format), href)
