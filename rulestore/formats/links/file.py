"""A links file in any format, as records in the order of the pairs."""

from collections.abc import Iterator
from itertools import chain

import polars as pl

from rulestore.formats.links import bitext, giza, naacl, numbered, pharaoh
from rulestore.formats.links.format import LinkFormat
from rulestore.formats.links.ordering import SourceSide, by_number, in_file_order
from rulestore.formats.spool import Spool
from rulestore.formats.text import display_name, lines_in, read_blocks
from rulestore.runtime.errors import InputError
from rulestore.runtime.files import StrPath

#: Tried in this order. A file that is none of these is in the Pharaoh format.
_LINK_FORMATS = (giza.FORMAT, naacl.FORMAT, bitext.FORMAT, numbered.FORMAT)
_LINES_TO_DETECT = 200


class LinkFile:
    def __init__(
        self,
        given: StrPath | pl.Series,
        encoding: str | None = None,
        side: SourceSide | None = None,
    ) -> None:
        """`given` is a path, or the lines themselves."""
        self.name = "the frame" if isinstance(given, pl.Series) else display_name(given)
        #: The pairs that the records read so far reach to, with and without blank ones at the end.
        self.length = self.filled_length = 0
        #: Where the last of those pairs stands.
        self.last_line = 1
        blocks = _lines(given, encoding)
        start = next(blocks, pl.DataFrame(schema={"line": pl.Int64, "text": pl.String}))
        self.format = _detect(start, self.name)
        records = self.format.records(chain([start], blocks), self.name)
        first = next(records)
        records = chain([first], records)
        if "number" in first.columns:
            records = by_number(records, self.name, self.format.is_sparse, side)
        else:
            records = in_file_order(records)
        self._records = self._measured(records)
        self._held = next(self._records)

    def take(self, end: int | None = None) -> pl.DataFrame:
        """The records not yet taken, of the pairs before `end` or of all."""
        parts = [self._held]
        while end is None or not parts[-1].height or parts[-1]["pair"][-1] < end:
            if (block := next(self._records, None)) is None:
                break
            parts.append(block)
        records = pl.concat(parts)
        count = records.height if end is None else records["pair"].search_sorted(end)
        self._held = records[count:]
        return records[:count]

    def read_to_end(self) -> None:
        """Makes the lengths final. The records can still be taken."""
        spool = Spool()
        for block in self._records:
            spool.put(block)
        self._records = (block for [[block]] in spool.buckets())

    def has_lines_for(self, pairs: int) -> bool:
        return self.filled_length <= pairs and (self.format.is_sparse or pairs <= self.length)

    def links(self, records: pl.DataFrame, base: int | None) -> pl.DataFrame:
        """As `parse_links`, with each link's `pair` and `line`, and no link to the NULL word."""
        links = pharaoh.parse_links(records["text"])
        links = links.with_columns(*records.select("pair", "line")[links["pair"]])
        if self.format.base and base is None:
            for line in links.filter(source=0, target=0)["line"]:
                cause = "a link from NULL to NULL: if the words count from 0, give --links-base 0"
                raise InputError(cause, self.name, line)
        if self.format.base and base != 0:
            links = links.filter(pl.min_horizontal("source", "target").ne_missing(0))
        return links

    def malformed(self, links: pl.DataFrame) -> dict[int, InputError]:
        """The error of each pair that has something other than a link."""
        wrong = links.filter(pl.col("source").is_null())
        firsts = wrong.unique("pair", keep="first", maintain_order=True)
        return {
            pair: InputError(f"{text[:40]!r} is no link such as 0-1", self.name, line)
            for pair, text, line in firsts.select("pair", "text", "line").iter_rows()
        }

    def _measured(self, records: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        for block in records:
            filled = block["pair"].filter(block["text"].str.contains(r"\S"))
            if block.height:
                self.length, self.last_line = block["pair"][-1] + 1, block["line"][-1]
            self.filled_length = filled[-1] + 1 if len(filled) else self.filled_length
            yield block


def _lines(given: StrPath | pl.Series, encoding: str | None) -> Iterator[pl.DataFrame]:
    if isinstance(given, pl.Series):
        texts = iter([given.cast(pl.String).fill_null("")])
    else:
        texts = (pl.Series(lines_in(b), dtype=pl.String) for b in read_blocks(given, encoding))
    line = 1
    for text in texts:
        yield text.to_frame("text").with_columns(line=pl.int_range(line, line + len(text)))
        line += len(text)


def _detect(start: pl.DataFrame, name: str) -> LinkFormat:
    start = start.filter(pl.col("text").str.contains(r"\S"))[:_LINES_TO_DETECT]
    lines = start["text"]
    # Only the other formats have more than this, and their patterns take time to compile.
    if not lines.str.contains(r"^(?: *[0-9]+-[0-9]+)* *$").all():
        for format in _LINK_FORMATS:
            if lines.str.contains(format.pattern).sum() > format.share * len(lines):
                return format
        if len(lines) > 1 and not lines.str.contains(pharaoh.LINK_START).any():
            cause = "is no link such as 0-1, and the file is in neither GIZA++'s format nor NAACL's"
            raise InputError(f"{lines[0][:40]!r} {cause}", name, start["line"][0])
    return pharaoh.FORMAT
