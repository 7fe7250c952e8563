"""The Pharaoh format, `0-0 1-2`, with the extras that aligners add to a link."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rulestore.formats.links.format import NUMBER, LinkFormat
from rulestore.structures import Pairs

#: The start of a link, in any of its forms.
LINK_START = r"(?:[0-9]+[-?pPsS][0-9]|\[|\( *[0-9]+ *,)"
_LINK = (
    r"^(?<source>[0-9]{1,9})(?<mark>[-?pPsS])(?<target>[0-9]{1,9})(?:[-:/](?<kind>[pPsS]))?"
    rf"(?:[-:/|,=(](?<probability>{NUMBER})\)?)?[,;]?$"
)

FORMAT = LinkFormat("", lambda blocks, name: blocks)


def parse_links(lines: pl.Series) -> pl.DataFrame:
    """A row for each link, with its line as `pair`. `source` is null where the text is no link."""
    items = _items(lines)
    ends = items["text"].str.splitn("-", 2).struct.unnest().cast(pl.Int32, strict=False)
    source, target = ends.get_columns()
    if not (source.has_nulls() or target.has_nulls() or (target < 0).any()):
        return items.with_columns(source=source, target=target, possible=False, probability=1.0)
    # fast_align may end a line with the pair's score, and Python prints links as [(0, 1), (1, 0)].
    lines = lines.str.replace(rf"\|\|\|\s*(?:{NUMBER}|-?inf|-?nan)\s*$", "")
    lines = lines.str.replace(r"^\s*\[(.*)\]\s*$", "$1")
    lines = lines.str.replace_all(r"[(\[] *([0-9]+) *, *([0-9]+) *[)\]],?", " $1-$2 ")
    # Some aligners put a space before a probability.
    lines = lines.str.replace_all(r"\s+", " ").str.replace_all(r" (\([-+.0-9eE]+\))", "$1")
    lines = lines.str.replace_all(r" ([0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)?|[01]( |$))", ":$1")
    items = _items(lines)
    parts = items["text"].str.extract_groups(_LINK).struct.unnest()
    return items.hstack(parts).select(
        "pair",
        "text",
        pl.col("source", "target").cast(pl.Int32),
        possible=pl.coalesce("kind", "mark").is_in(["?", "p", "P"]),
        probability=pl.col("probability").cast(pl.Float64, strict=False).fill_null(1.0),
    )


def _items(lines: pl.Series) -> pl.DataFrame:
    frame = pl.DataFrame(
        {"pair": np.arange(len(lines), dtype=np.int32), "text": lines.str.split(" ")}
    )
    return frame.explode("text").filter(pl.col("text") != "")


def write_links(pairs: Pairs) -> Iterator[str]:
    """A line for each pair, with its line end."""
    serialized = pairs.links.group_by("pair").agg(
        pl.format("{}-{}", "source", "target").str.join(" ")
    )
    lines = dict(serialized.iter_rows())
    return (lines.get(pair, "") + "\n" for pair in range(len(pairs)))
