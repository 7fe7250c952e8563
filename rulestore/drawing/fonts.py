"""The installed fonts that have a picture's letters. Needs the extra `plot`."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from rulestore.formats.scripts import noto_font, script_of
from rulestore.runtime.reporting import log

#: The last of each comes with Matplotlib.
_SANS = ("Noto Sans", "Arial", "Helvetica", "Liberation Sans", "DejaVu Sans")
_MONOSPACED = ("DejaVu Sans Mono",)
#: It has a box for every letter.
_STAND_IN = "Last Resort"
_MOST_NAMED = 5


def families_for(text: str, language: str | None = None, monospaced: bool = False) -> list[str]:
    """The main font, and those that have the letters that it lacks."""
    families = [next(name for name in (_MONOSPACED if monospaced else _SANS) if _font(name))]
    for letter in filter(_has_shape, dict.fromkeys(text)):
        if not any(_has(name, letter) for name in families):
            families += filter(None, [_family_with(letter, language)])
    return families


def warn_of_missing_fonts(text: str, language: str | None) -> None:
    missing: dict[str, list[str]] = {}
    for letter in filter(_has_shape, dict.fromkeys(text)):
        if not letter.isascii() and not _family_with(letter, language):
            missing.setdefault(noto_font(letter, "Sans", language), []).append(letter)
    for font, letters in missing.items():
        log.warning(
            "No installed font has %s (U+%04X), so boxes stand there. Install one, such as %s.",
            " ".join(letters[:_MOST_NAMED]),
            ord(letters[0]),
            font,
        )


def pdf_font_type(families: Iterable[str]) -> int:
    """Publishers ask for TrueType, but Matplotlib embeds other fonts rightly only as Type 3."""
    return 42 if all(map(_is_truetype, families)) else 3


def _is_truetype(family: str) -> bool:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    with Path(path).open("rb") as file:
        return file.read(4) in (b"\0\1\0\0", b"true")


def _has_shape(letter: str) -> bool:
    return unicodedata.category(letter) not in ("Cf", "Cc") and script_of(letter) != "VARIATION"


@cache
def _family_with(letter: str, language: str | None) -> str | None:
    return next((name for name in _candidates(letter, language) if _has(name, letter)), None)


def _candidates(letter: str, language: str | None) -> Iterator[str]:
    yield noto_font(letter, "Sans", language)
    yield from _SANS
    yield from _installed()
    if _find_new_fonts():
        _font.cache_clear()
        yield from _installed()


def _installed() -> list[str]:
    names = {font.name for font in font_manager.fontManager.ttflist}
    usable = (
        name
        for name in names
        if not name.startswith((_STAND_IN, "cm", "STIX")) and "Color" not in name
    )
    return sorted(usable, key=lambda name: ("Sans" not in name, "Mono" in name, name))


@cache
def _find_new_fonts() -> bool:
    """Matplotlib lists the fonts once, and so misses one that is installed on our advice."""
    manager = font_manager.fontManager
    new = set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}
    for path in sorted(new):
        with suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(path)
    return bool(new)


def _has(family: str, letter: str) -> bool:
    return bool((font := _font(family)) and font.get_char_index(ord(letter)))


@cache
def _font(family: str) -> FT2Font | None:
    try:
        wanted = font_manager.FontProperties(family=[family])
        return font_manager.get_font(font_manager.findfont(wanted, fallback_to_default=False))
    except (ValueError, OSError, RuntimeError):
        return None
