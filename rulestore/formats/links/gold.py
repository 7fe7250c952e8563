"""Reads proposed and gold links to compare them, with no sentences to check them against."""

import os

import polars as pl

from rulestore.formats.links.file import LinkFile
from rulestore.formats.links.options import LinkOptions
from rulestore.formats.links.unlinked import read_unlinked
from rulestore.formats.text import STANDARD_INPUT
from rulestore.runtime.errors import InputError, UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log

_LINK = ["pair", "source", "target"]
_ENDS = pl.col("source", "target")


def read_with_gold(
    links: StrPath | pl.Series, gold: StrPath, unlinked: StrPath | None, options: LinkOptions
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame | None]:
    """The distinct links of each, counted from 0. `options.base` is that of the two gold files."""
    files = [os.fspath(f) for f in (links, gold, unlinked) if isinstance(f, str | os.PathLike)]
    if files.count(STANDARD_INPUT) > 1:
        raise UsageError("standard input can be only one of the links and the gold links")
    own, other = LinkFile(links, options.encoding), LinkFile(gold, options.encoding)
    proposed, expected = _all_links(own, None), _all_links(other, options.base)
    # Blank lines at the end of one file are no reason to refuse it.
    for one, two in ((own, other), (other, own)):
        if one.filled_length > two.length and not two.format.is_sparse:
            unit = "pairs" if other.format.is_sparse else "lines"
            cause = f"it has {other.length:,} {unit}, but {own.name} has {own.length:,}"
            raise InputError(cause, other.name)
    if expected.is_empty():
        raise InputError("it holds no links to score against", other.name)
    if options.base is None and not other.format.base:
        advice = "give --links-base 1, or --links-base 0 if they are right as they stand"
        if (lead := _lead_from_one(expected, proposed)) > 2:
            raise InputError(f"the gold links count from 1: {advice}", other.name)
        if lead > 0:
            log.warning("%s: the gold links may count from 1: %s", other.name, advice)
    if _lead_from_one(proposed, expected) > 2:
        log.warning("%s: the links seem to count from 1, but are read from 0", own.name)
    swapped = proposed.rename({"source": "target", "target": "source"})
    if _lead(swapped, proposed, expected) > 3:
        log.warning("%s and %s seem to name the two sides in opposite orders", own.name, other.name)
    if unlinked is None:
        return proposed, expected, None
    base = other.format.base if options.base is None else options.base
    pairs = max(own.length, other.length)
    return proposed, expected, read_unlinked(unlinked, options.encoding, base, pairs)


def _all_links(file: LinkFile, base: int | None) -> pl.DataFrame:
    links = file.links(file.take(), base)
    base = file.format.base if base is None else base
    for error in file.malformed(links).values():
        raise error
    for text, line in links.filter(pl.min_horizontal(_ENDS) < base)["text", "line"].iter_rows():
        raise InputError(f"the link {text} names a node 0: give --links-base 0", file.name, line)
    return links.select(pl.col("pair").cast(pl.Int32), _ENDS - base).unique()


def _lead_from_one(links: pl.DataFrame, others: pl.DataFrame) -> float:
    """How much better links that name no node 0 agree with the others if they count from 1."""
    if links.select((pl.min_horizontal(_ENDS) == 0).any()).item():
        return 0
    return _lead(links.with_columns(_ENDS - 1), links, others)


def _lead(one: pl.DataFrame, two: pl.DataFrame, others: pl.DataFrame) -> float:
    """By how many standard deviations more of the others are in `one` than in `two`."""
    first, second = (others.join(links, on=_LINK, how="semi") for links in (one, two))
    differing = first.height + second.height - 2 * first.join(second, on=_LINK).height
    return float((first.height - second.height) / max(differing, 1) ** 0.5)
