"""Text laid out for a terminal."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

from rich.cells import cell_len

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
#: Widths come from the first rows, so that a stream of any length starts to show at once.
_MEASURED_ROWS = 500
#: A longer cell sticks out, rather than push its whole column wide.
_MAX_WIDTH = 80


def printable(text: str) -> str:
    """With control characters spelled out, so that corpus text cannot drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def aligned_rows(rows: Iterable[Iterable[str]], right: Collection[int] = ()) -> Iterator[str]:
    cells = ([printable(cell) for cell in row] for row in rows)
    first = list(islice(cells, _MEASURED_ROWS))
    widths = [min(max(map(cell_len, column)), _MAX_WIDTH) for column in zip(*first, strict=True)]
    for row in chain(first, cells):
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  ".join(
            gap + cell if place in right else cell + gap
            for place, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ).rstrip()
