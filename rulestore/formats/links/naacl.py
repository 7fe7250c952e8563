"""The format of the NAACL 2003 shared task, a link on each line: `pair source target S|P 0.9`."""

from collections.abc import Iterator

import polars as pl

from rulestore.formats.links.format import NUMBER, LinkFormat
from rulestore.runtime.errors import InputError

_GAP = r"[\s,;]+"
_LINE = (
    rf"^\s*(?<number>[0-9]{{1,9}}){_GAP}(?<source>[0-9]{{1,9}}){_GAP}(?<target>[0-9]{{1,9}})"
    rf"(?:{_GAP}(?<kind>[sSpP]))?(?:{_GAP}(?<confidence>{NUMBER}))?[\s,;]*$"
)


def _records(blocks: Iterator[pl.DataFrame], name: str) -> Iterator[pl.DataFrame]:
    for block in blocks:
        block = block.filter(pl.col("text").str.contains(r"^\s*[^\s#]"))
        block = block.hstack(block["text"].str.extract_groups(_LINE).struct.unnest())
        for line, text in block.filter(pl.col("number").is_null())["line", "text"].iter_rows():
            raise InputError(f"{text[:40]!r} is no NAACL link such as '1 2 3 S'", name, line)
        mark = pl.when(pl.col("kind").is_in(["p", "P"])).then(pl.lit("p")).otherwise(pl.lit("-"))
        link = pl.concat_str("source", mark, "target")
        text = pl.concat_str(link, "confidence", separator=":", ignore_nulls=True)
        yield block.select("line", pl.col("number").cast(pl.Int32), text=text)


FORMAT = LinkFormat(_LINE, _records, share=0.2, base=1, is_sparse=True)
