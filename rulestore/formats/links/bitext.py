"""Pharaoh links after their two sentences: fast_align's `a b ||| x y ||| 0-0 1-1`, or with tabs."""

from collections.abc import Iterator

import polars as pl

from rulestore.formats.links.format import NUMBER, LinkFormat
from rulestore.formats.links.pharaoh import LINK_START

_SEPARATOR = r"(?:\|\|\||\t)"
_SENTENCE = r"(?:[^\t|]|\|{1,2}[^\t|])*"
#: No link holds one of these letters.
_WITH_A_WORD = rf"{_SENTENCE}[\p{{L}}--[eEpPsS]]{_SENTENCE}"
_NUMBER = rf"(?:(?<number>[0-9]{{1,9}}) *{_SEPARATOR})"
_LINKS = rf"(?:{_SEPARATOR}(?<text>[^\p{{L}}]*?| *{LINK_START}.*?))?"
_FIELDS = (
    rf"(?<source_words>{_SENTENCE}){_SEPARATOR}(?<target_words>{_SENTENCE}){_LINKS}"
    rf"(?:{_SEPARATOR} *(?:{NUMBER}|-?inf|-?nan))?\s*$"
)


def _records(blocks: Iterator[pl.DataFrame], name: str) -> Iterator[pl.DataFrame]:
    pattern = None
    for block in blocks:
        text = block["text"]
        if pattern is None:
            numbered = text.filter(text != "").str.contains(
                rf"^{_NUMBER}{_WITH_A_WORD}{_SEPARATOR}"
            )
            pattern = f"^{_NUMBER * (2 * int(numbered.sum()) > len(numbered))}{_FIELDS}"
        fields = text.str.extract_groups(pattern).struct.unnest()
        # A line of another form stays as it is, to be refused as links.
        is_read = pl.col("source_words").is_not_null()
        yield fields.with_columns(
            pl.selectors.matches("^number$").cast(pl.Int32),
            line=block["line"],
            text=pl.when(is_read).then(pl.col("text").fill_null("")).otherwise(text),
        )


FORMAT = LinkFormat(
    rf"^{_NUMBER}?{_WITH_A_WORD}{_SEPARATOR}{_SENTENCE}{_SEPARATOR} *{LINK_START}", _records, 0.1
)
