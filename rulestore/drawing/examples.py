"""A glossed example, numbered: as plain text, or for the LaTeX packages gb4e and expex."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator

from rich.cells import cell_len

from rulestore.drawing.glosses import Example, Token
from rulestore.formats.latex import Latex
from rulestore.runtime.choices import GlossFormat
from rulestore.runtime.plain_text import aligned_rows, printable

_WIDTH = 88


def example_text(example: Example, format: GlossFormat, number: int = 1) -> str:
    """LaTeX numbers its examples itself."""
    if format == "text":
        return "".join(f"{line}\n" for line in _plain(example, f"({number}) "))
    latex = Latex()
    *lines, glosses = (" ".join(map(_grouped, line)) for line in _latex_lines(latex, example))
    written = [latex.text(example.written)] if example.written else []
    translation = f"`{{}}{latex.text(example.translation)}{{}}' ({latex.text(example.source)})"
    if format == "gb4e":
        body = [r"\begin{exe}", r"\ex", *(rf"{line}\par\nopagebreak" for line in written)]
        body += [rf"\g{'l' * (len(lines) + 1)}", *(rf"  {line}\\" for line in [*lines, glosses])]
        body += [rf"\glt {translation}", r"\end{exe}"]
    else:
        body = [r"\ex", r"\begingl", *(rf"\glpreamble {line}//" for line in written)]
        body += (
            rf"\gl{name} {line}//" for name, line in zip("abc", [*lines, glosses], strict=False)
        )
        body += [rf"\glft {translation}//", r"\endgl", r"\xe"]
    return latex.header(format) + "".join(f"{line}\n" for line in body)


def _plain(example: Example, number: str) -> Iterator[str]:
    has_translit = any(token.translit for token in example.tokens)
    blocks: list[list[list[str]]] = [[]]
    room = _WIDTH - len(number)
    for token in example.tokens:
        form = f"[{token.form}]" if token.is_marked else token.form
        gloss = ".".join(part.text for part in token.gloss)
        column = [*map(_in_place, [form, *[token.translit] * has_translit, gloss])]
        width = max(cell_len(printable(cell)) for cell in column) + 2
        if width > room + 2 and blocks[-1]:
            blocks.append([])
            room = _WIDTH - len(number)
        blocks[-1].append(column)
        room -= width
    lines = [printable(example.written)] if example.written else []
    for place, block in enumerate(blocks):
        lines += [*[""] * (place > 0), *aligned_rows(zip(*block, strict=True))]
    translation = printable(f"‘{example.translation}’ ({example.source})")
    lines += textwrap.wrap(translation, _WIDTH - len(number), break_on_hyphens=False)
    for place, line in enumerate(lines):
        yield ((" " * len(number) if place else number) + line).rstrip()


def _in_place(cell: str) -> str:
    """Right-to-left words would swap their columns, unless marks of direction part them."""
    is_turned = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in cell)
    return f"\u200e{cell}\u200e" if is_turned else cell


def _latex_lines(latex: Latex, example: Example) -> Iterator[list[str]]:
    def shown(token: Token, text: str) -> str:
        escaped = latex.text(text, language=example.language)
        return rf"\textbf{{{escaped}}}" if token.is_marked and text else escaped

    tokens = example.tokens
    yield [shown(token, token.form) for token in tokens]
    if any(token.translit for token in tokens):
        yield [shown(token, token.translit) for token in tokens]
    yield [
        ".".join(
            rf"\textsc{{{latex.text(text.lower())}}}" if is_category else latex.text(text)
            for text, is_category in token.gloss
        )
        for token in tokens
    ]


def _grouped(word: str) -> str:
    """Spaces part words. expex takes a lone [, + or @ for markup, and expands a word's start."""
    if re.fullmatch(r"\{?[][+@]\}?|\\(?!textbf|textsc).*", word):
        return rf"\mbox{{{word}}}"
    return f"{{{word}}}" if not word or " " in word or word.endswith("/") else word
