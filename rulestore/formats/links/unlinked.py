"""The nodes that people found no counterpart for: a line for each pair, as `8-X X-5`."""

import re
from pathlib import Path

import polars as pl

from rulestore.formats.text import display_name, read_lines
from rulestore.runtime.errors import InputError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log

_NODE = re.compile(r"([0-9]{1,9})-X|X-([0-9]{1,9})", re.IGNORECASE)
_SCHEMA = pl.Schema({"pair": pl.Int32, "source": pl.Int32, "target": pl.Int32})


def unlinked_beside(gold: StrPath) -> Path | None:
    """`gold.unlinked` for `gold.links`, and also `gold.unlinked.gz` for `gold.links.gz`."""
    path = Path(gold)
    if not path.is_file():
        return None
    compression = path.suffix if path.suffix in (".gz", ".bz2", ".xz") else ""
    plain = (path.with_suffix("") if compression else path).with_suffix(".unlinked")
    return next(filter(Path.is_file, (plain, Path(f"{plain}{compression}"))), None)


def read_unlinked(path: StrPath, encoding: str | None, base: int, pairs: int) -> pl.DataFrame:
    """Like links that are counted from 0, with null for the missing end."""
    name, lines, rows = display_name(path), list(read_lines(path, encoding)), []
    if len(lines) < pairs:
        log.warning("%s: it has %d lines for %d pairs", name, len(lines), pairs)
    for pair, line in enumerate(lines):
        for text in line.split():
            if not (match := _NODE.fullmatch(text)):
                raise InputError(f"{text[:40]!r} is no node such as 8-X or X-5", name, pair + 1)
            if pair >= pairs:
                raise InputError(f"the links have only {pairs:,} pairs", name, pair + 1)
            ends = [None if end is None else int(end) - base for end in match.groups()]
            if -1 in ends:
                cause = f"{text} names a node 0, but the gold links count from 1"
                raise InputError(cause, name, pair + 1)
            rows.append((pair, *ends))
    return pl.DataFrame(rows, _SCHEMA, orient="row")
