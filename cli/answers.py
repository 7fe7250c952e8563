"""What `search` and `divergences` print."""

import os
import shutil
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rulestore.cli.options import OutputFormat
from rulestore.cli.output import print_frame

if TYPE_CHECKING:
    import polars as pl


def width() -> int:
    """A pipe gets whole lines, so that grep sees whole sentences."""
    return shutil.get_terminal_size((sys.maxsize, 0)).columns


def print_marked(lines: Iterable[str]) -> None:
    from rulestore.drawing.answers import coloured

    has_colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    sys.stdout.writelines(f"{coloured(line) if has_colour else line}\n" for line in lines)


def print_matches(matches: "pl.DataFrame", format: OutputFormat) -> None:
    from rulestore.drawing.answers import concordance_lines

    if format == "table":
        print_marked(concordance_lines(matches, width()))
    else:
        print_frame(matches, format)
