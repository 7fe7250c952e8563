"""Counts in frames: 64-bit integers where all of a column fit, else decimal text."""

from collections.abc import Iterable

import polars as pl


def narrowed(decimal_text: pl.Series) -> pl.Series:
    numbers = decimal_text.cast(pl.Int64, strict=False)
    return numbers if numbers.null_count() == decimal_text.null_count() else decimal_text


def exact_column(name: str, counts: Iterable[int]) -> pl.Series:
    return narrowed(pl.Series(name, [str(count) for count in counts], pl.String))
