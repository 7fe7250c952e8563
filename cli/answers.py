"""What `search`, `divergences` and `lookup` print."""

import os
import shutil
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rulestore.cli.options import OutputFormat
from rulestore.cli.output import READABLE, print_shaped

if TYPE_CHECKING:
    import polars as pl

RULES_ON_A_SCREEN = 6


def width() -> int:
    """A pipe gets whole lines, so that grep sees whole sentences."""
    return shutil.get_terminal_size((sys.maxsize, 0)).columns


def print_marked(lines: Iterable[str]) -> None:
    from rulestore.drawing.answers import coloured

    has_colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    sys.stdout.writelines(f"{coloured(line) if has_colour else line}\n" for line in lines)


def print_matches(matches: "pl.DataFrame", format: OutputFormat) -> None:
    from rulestore.drawing import tables
    from rulestore.drawing.answers import concordance_lines

    if format == "table":
        print_marked(concordance_lines(matches, width()))
    else:
        print_shaped(matches, format, tables.matches)


def rule_limit(limit: int | None, format: OutputFormat) -> int:
    if limit is not None:
        return limit
    return RULES_ON_A_SCREEN if format in READABLE else 20


def print_rules(rules: "pl.DataFrame", format: OutputFormat) -> None:
    from rulestore.drawing import tables
    from rulestore.drawing.entries import rule_lines

    if format == "table":
        print_marked(rule_lines(rules, width()))
    else:
        print_shaped(rules, format, tables.rules)
