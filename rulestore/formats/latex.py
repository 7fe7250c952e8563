"""Any text as LaTeX that prints just that text, in any script and either direction."""

import re
import unicodedata
from collections.abc import Container, Iterator
from itertools import groupby, pairwise
from typing import Literal

from rulestore.formats.scripts import SHAPED, han_language, is_right_to_left, is_wide, noto_font
from rulestore.runtime.plain_text import printable

_ESCAPES = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    # These start an option after a line end, or are markup in a gloss.
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "\xa0": "~",
    "…": r"\dots{}",
    "→": r"$\rightarrow$",
    "↑": r"$\uparrow$",
    "↓": r"$\downarrow$",
}
#: Doubled, these make a ligature or end a line of a gloss. Only a box parts them in every engine.
_DOUBLED = re.compile(r"([-',/])(?=\1)")
#: What pdfLaTeX and the default font have.
_BASIC = re.compile("(?![ĦħĸĿŀŉŦŧſ])[ -~\xa0-\u017f–—‘’‚“”„†‡•…‰‹›€™→↑↓]")
_MIRRORED = str.maketrans("()[]{}<>«»‹›", ")(][}{><»«›‹")
#: A line can break after this many letters of a script that has no spaces, unless it is short.
_UNBROKEN, _SHORT = 3, 12
_DIRECTIONS = r"""\ifdefined\textdir
  \providecommand\RightToLeft[1]{\leavevmode{\textdir TRT #1}}%
  \providecommand\LeftToRight[1]{{\textdir TLT #1}}%
\else\TeXXeTstate=1
  \providecommand\RightToLeft[1]{\leavevmode\beginR#1\endR}%
  \providecommand\LeftToRight[1]{\beginL#1\endL}%
\fi"""


class Latex:
    """Escapes texts, and then tells which fonts and macros they need."""

    def __init__(self, style: Literal["Serif", "Sans"] = "Serif") -> None:
        self._style = style
        #: By the name of its macro.
        self._fonts: dict[str, str] = {}
        self._turns = False

    @property
    def needs_unicode(self) -> bool:
        """Whether pdfLaTeX will not do."""
        return bool(self._fonts)

    def definitions(self) -> Iterator[str]:
        """They may stand in a document's body, and any number of times. Earlier ones win."""
        for macro, font in self._fonts.items():
            yield rf"\providefontfamily\{macro}{font}%"
        if self._turns:
            yield _DIRECTIONS

    def header(self, *packages: str) -> str:
        """For a piece to paste into a document."""
        names = ", ".join([*["fontspec"] * self.needs_unicode, *packages])
        engine = "Compile with XeLaTeX or LuaLaTeX." if self.needs_unicode else ""
        note = rf"% Needs \usepackage{{{names}}}. " + (
            engine or r"pdfLaTeX needs \usepackage[T1]{fontenc}."
        )
        return "".join(f"{line}\n" for line in [note, *self.definitions()])

    def text(
        self,
        text: str,
        *,
        bold: Container[int] = (),
        right_to_left: bool | None = None,
        language: str | None = None,
    ) -> str:
        """`bold` holds places in the text. Its direction and language are guessed unless given."""
        if not bold and not right_to_left and text.isascii():
            return _escaped(text)
        if right_to_left is None:
            right_to_left = is_right_to_left(text.split())
        language = language or han_language(text)
        fonts, chunks = self._fonts_of(text, language), _chunks(text)
        parts = []
        turned = _directions(text, right_to_left)
        for is_turned, places in groupby(range(len(text)), turned.__getitem__):
            run = ""
            for (font, is_bold, _), group in groupby(
                places, lambda n: (fonts[n], n in bold, chunks[n])
            ):
                own = list(group)
                piece = _piece(text[own[0] : own[-1] + 1], font, is_turned)
                if own[0] and chunks[own[0] - 1] != chunks[own[0]]:
                    run += r"\allowbreak{}"
                run += rf"\textbf{{{piece}}}" if is_bold else piece
            macro = "RightToLeft" if is_turned else "LeftToRight"
            parts.append(run if is_turned == right_to_left else rf"\{macro}{{{run}}}")
        self._turns |= right_to_left or any(turned)
        return rf"\RightToLeft{{{''.join(parts)}}}" if right_to_left else "".join(parts)

    def _fonts_of(self, text: str, language: str | None) -> list[str]:
        """For each letter. One letter that the default font lacks takes its whole word along."""
        fonts: list[str] = []
        for word in re.split(r"( +)", text):
            own: list[str] = []
            for letter in word:
                joins = own and unicodedata.category(letter) in ("Mn", "Mc", "Me", "Cf")
                own.append(own[-1] if joins and own[-1] else self._font(letter, language))
            if (general := f"{self._style}Font") in own:
                own = [font or general for font in own]
            fonts += own
        return fonts

    def _font(self, letter: str, language: str | None) -> str:
        if _BASIC.match(letter) or unicodedata.category(letter) == "Cc":
            return ""
        font = noto_font(letter, self._style, language)
        name, script = re.sub(r"Noto|[^A-Za-z]", "", font) + "Font", font.split()[-1]
        # LuaLaTeX's own renderer shapes some scripts wrongly, and takes minutes over a large font.
        options = [f"Script={script}"] * (script in SHAPED) + ["Renderer=HarfBuzz"]
        self._fonts[name] = f"{{{font}}}[{', '.join(options)}]"
        return name


def _piece(text: str, font: str, is_turned: bool) -> str:
    if is_turned and not font:
        # In the default font no engine mirrors a bracket, and XeTeX does not turn a run of signs.
        signs = text.translate(_MIRRORED)
        return "".join(sign if sign == " " else rf"\mbox{{{_escaped(sign)}}}" for sign in signs)
    return rf"{{\{font} {_escaped(text)}}}" if font else _escaped(text)


def _chunks(text: str) -> list[int]:
    """For each letter, the number of places before it where a line with no spaces may break."""
    chunks, length = [0], 1
    for before, letter in pairwise(text):
        kind = unicodedata.category(letter)
        may_start = (kind == "Ps" and (is_wide(before) or before == "]")) or (
            kind == "Lo" and is_wide(letter)
        )
        is_tied = before in " :" or unicodedata.category(before) == "Ps"
        breaks = len(text) > _SHORT and length >= _UNBROKEN and may_start and not is_tied
        chunks.append(chunks[-1] + breaks)
        length = 1 if breaks or before == " " else length + 1
    return chunks


def _escaped(text: str) -> str:
    escaped = "".join([_ESCAPES.get(letter, letter) for letter in printable(text)])
    return _DOUBLED.sub(r"\\mbox{\1}", escaped)


def _directions(text: str, base: bool) -> list[bool]:
    """Whether each letter runs right to left. A neutral one follows neighbours that agree."""
    kinds = [unicodedata.bidirectional(letter) for letter in text]
    turned: list[bool] = []
    # What each letter is to a neutral neighbour. A number is what the last letter was.
    pulls: list[bool | None] = []
    last = base
    for n, kind in enumerate(kinds):
        is_number = kind in ("EN", "AN") or (
            kind in ("CS", "ES")
            and n > 0
            and set(kinds[n - 1 : n + 2 : 2]) in ({"EN"}, {"AN"})
            and n + 1 < len(kinds)
        )
        if kind in ("L", "R", "AL"):
            last = kind != "L"
        is_neutral = not is_number and kind not in ("L", "R", "AL", "NSM")
        turned.append(last and not is_number)
        pulls.append(None if is_neutral else last)
    for is_neutral, places in groupby(range(len(text)), lambda n: pulls[n] is None):
        if is_neutral:
            run = list(places)
            before = pulls[run[0] - 1] if run[0] else base
            after = pulls[run[-1] + 1] if run[-1] + 1 < len(text) else base
            turned[run[0] : run[-1] + 1] = [bool(before) if before == after else base] * len(run)
    return turned
