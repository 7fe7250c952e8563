"""Rows of text as a table in LaTeX, Markdown or HTML. Every cell stays text."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from html import escape
from itertools import chain, groupby, islice

from rich.cells import cell_len

from rulestore.formats.latex import Latex
from rulestore.runtime.plain_text import printable

Cells = Iterable[Sequence[str]]

#: An underscore inside a word means nothing.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])")
_MEASURED_ROWS, _MOST_PADDED = 500, 40
#: In letters: of a line of a paper, and of the longest cell that is never wrapped.
_LINE, _UNWRAPPED = 72, 24
_LINES_ON_A_PAGE = 42
#: Between two columns, in letters.
_PADDING = 3
_SHRINK = r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{\tabcolsep=3pt"


class Stressed(str):
    """A cell of which some letters are bold."""

    bold: Collection[int]

    def __new__(cls, text: str, bold: Collection[int] = ()) -> "Stressed":
        cell = super().__new__(cls, text)
        cell.bold = bold
        return cell


def markdown_table(columns: Sequence[str], rows: Cells, right: Collection[int]) -> Iterator[str]:
    cells = ([_markdown(cell) for cell in row] for row in chain([columns], rows))
    first = list(islice(cells, _MEASURED_ROWS))
    widths = [min(max(3, *map(cell_len, each)), _MOST_PADDED) for each in zip(*first, strict=True)]
    rule = ["-" * (width - 1) + "-:"[place in right] for place, width in enumerate(widths)]
    for row in chain([first[0], rule], first[1:], cells):
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        padded = (
            gap + cell if place in right else cell + gap
            for place, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        )
        yield f"| {' | '.join(padded)} |\n"


def latex_table(columns: Sequence[str], rows: Cells, right: Collection[int]) -> Iterator[str]:
    """It fits a page: long cells wrap, many columns shrink, and many rows go on overleaf."""
    latex, table = Latex(), [columns, *rows]
    widths = [max(map(cell_len, column)) + _PADDING for column in zip(*table, strict=True)]
    long = {n: width for n, width in enumerate(widths) if width > _UNWRAPPED and n not in right}
    line = max(_LINE, sum(widths) - sum(long.values()) + _UNWRAPPED * len(long))
    room = line - sum(widths) + sum(long.values())
    # By square roots, so that one very long column does not starve the others.
    whole = sum(width**0.5 for width in long.values())
    wrapped = {n: room * w**0.5 / whole for n, w in long.items() if sum(widths) > line}
    shape = "".join(
        rf"p{{{(wrapped[n] - _PADDING) / _LINE:.2f}\linewidth}}"
        if n in wrapped
        else "lr"[n in right]
        for n in range(len(columns))
    )
    height = sum(
        max((cell_len(row[n]) // w for n, w in wrapped.items()), default=0) + 1 for row in table
    )
    end = r" \tabularnewline" if wrapped else r" \\"
    header, *body = (
        " & ".join(
            r"\raggedright " * (n in wrapped) + latex.text(cell, bold=getattr(cell, "bold", ()))
            for n, cell in enumerate(row)
        )
        + end
        for row in table
    )
    is_long, is_wide = height > _LINES_ON_A_PAGE, min(line, sum(widths)) > _LINE
    name = "longtable" if is_long else "tabular"
    lines = [rf"\begin{{{name}}}{{{shape}}}", r"\toprule", header, r"\midrule"]
    lines += [*[r"\endhead"] * is_long, *body, r"\bottomrule", rf"\end{{{name}}}"]
    if is_wide and is_long:
        lines = [r"{\scriptsize\setlength\tabcolsep{2pt}", *lines, "}"]
    elif is_wide:
        lines = [_SHRINK, *lines[:-1], lines[-1] + "}"]
    elif not is_long:
        lines.insert(0, r"\noindent")
    yield latex.header(
        "booktabs", *["longtable"] * is_long, *["graphicx"] * (is_wide and not is_long)
    )
    yield from (f"{line}\n" for line in lines)


def html_cell(cell: str) -> str:
    """Notebooks would take what stands between two dollar signs for a formula."""
    runs = ((is_bold, escape(printable(text))) for is_bold, text in _runs(cell))
    text = "".join(f"<b>{text}</b>" if is_bold else text for is_bold, text in runs)
    return text.replace("$", "<span>$</span>")


def html_table(columns: Sequence[str], rows: Cells, right: Collection[int]) -> str:
    def line(tag: str, row: Sequence[str]) -> str:
        return "".join(
            f'<{tag} dir="auto" style="text-align:{"right" if n in right else "start"}">'
            f"{html_cell(cell)}</{tag}>"
            for n, cell in enumerate(row)
        )

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    return f"<table><thead><tr>{line('th', columns)}</tr></thead><tbody>{body}</tbody></table>"


def _markdown(cell: str) -> str:
    parts = []
    for is_bold, text in _runs(cell):
        text = _MARKDOWN.sub(r"\\\g<0>", printable(text))
        parts.append(f"**{text}**" if is_bold and text == text.strip() else text)
    return "".join(parts)


def _runs(cell: str) -> Iterator[tuple[bool, str]]:
    if not isinstance(cell, Stressed):
        yield False, cell
        return
    for is_bold, places in groupby(range(len(cell)), cell.bold.__contains__):
        yield is_bold, "".join(cell[place] for place in places)
