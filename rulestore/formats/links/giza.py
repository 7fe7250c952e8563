"""GIZA++'s A3 files: a header, one sentence, and the other with the places that each word gives.

# Sentence pair (1) source length 2 target length 2 alignment score : 0.01
Cats sleep
NULL ({ }) Katzen ({ 1 }) schlafen ({ 2 })
"""

from collections.abc import Iterator

import polars as pl

from rulestore.formats.links.format import LinkFormat
from rulestore.runtime.errors import InputError

_HEADER = r"^\s*#\s*Sentence\s+pair\s*\(([0-9]{1,9})\)"
_PLACES = r"\(\{[\s0-9]*\}\)"
_ALIGNED = rf"^\s*NULL\s*{_PLACES}(?:.*{_PLACES})?\s*$"


def _records(blocks: Iterator[pl.DataFrame], name: str) -> Iterator[pl.DataFrame]:
    held: list[pl.DataFrame] = []
    for block in blocks:
        number = pl.col("text").str.extract(_HEADER).cast(pl.Int32)
        block = block.filter(pl.col("text").str.contains(r"\S")).with_columns(number=number)
        block = pl.concat([*held, block])
        headers = block["number"].is_not_null().arg_true()
        # The last entry may go on in the next block, but for no more than its three lines.
        end = max(headers[-1] if len(headers) else 0, block.height - 3)
        end = end if end in headers else block.height
        held = [block[end:]]
        yield _entries(block[:end], name)
    yield _entries(pl.concat(held), name)


def _entries(lines: pl.DataFrame, name: str) -> pl.DataFrame:
    text = pl.col("text")
    entries = lines.group_by(entry=pl.col("number").is_not_null().cum_sum(), maintain_order=True)
    found = entries.agg(
        pl.col("number").first(),
        pl.col("line").last(),
        text.last(),
        size=pl.len(),
        target_words=text.slice(1, 1).first(),
    )
    is_sound = pl.col("number").is_not_null() & (pl.col("size") <= 3) & text.str.contains(_ALIGNED)
    for line in found.filter(~is_sound)["line"]:
        cause = "a GIZA++ entry is a header, a sentence, and a line such as 'NULL ({ }) ja ({ 1 })'"
        raise InputError(cause, name, line)
    links = (
        found.select("entry", target=text.str.extract_all(_PLACES))
        .with_columns(source=pl.int_ranges(pl.col("target").list.len()))
        .explode("source", "target")
        .with_columns(pl.col("target").str.extract_all("[0-9]+"))
        .explode("target")
        .drop_nulls()
        .group_by("entry")
        .agg(links=pl.format("{}-{}", "source", "target").str.join(" "))
    )
    return found.join(links, on="entry", how="left", maintain_order="left").select(
        "line",
        "number",
        text=pl.col("links").fill_null(""),
        source_words=text.str.replace("NULL", "").str.replace_all(_PLACES, " "),
        target_words=pl.when(pl.col("size") == 3).then("target_words").otherwise(pl.lit("")),
    )


FORMAT = LinkFormat(_HEADER, _records, share=0, base=1, is_sparse=True)
