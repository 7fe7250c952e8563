"""Pharaoh lines that start with their pair's number, as SimAlign writes them: `7<tab>0-0 1-2`."""

from collections.abc import Iterator

import polars as pl

from rulestore.formats.links.format import LinkFormat
from rulestore.formats.links.pharaoh import LINK_START

_NUMBER = r"^\s*([0-9]{1,9})(?:\s*(?:\|\|\||[:;,])\s*|\s+|$)"


def _records(blocks: Iterator[pl.DataFrame], name: str) -> Iterator[pl.DataFrame]:
    text = pl.col("text")
    for block in blocks:
        number = text.str.extract(_NUMBER).cast(pl.Int32)
        yield block.with_columns(text.str.replace(_NUMBER, ""), number=number)


FORMAT = LinkFormat(rf"{_NUMBER}(?:{LINK_START}|$)", _records)
