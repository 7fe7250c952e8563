"""What each format of links offers: a way to know it, and its lines as records."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

#: An integer or a decimal, with or without an exponent.
NUMBER = r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


@dataclass(frozen=True)
class LinkFormat:
    #: Matches more than `share` of the first lines that are not blank.
    pattern: str
    #: From blocks of `line` and `text`, and the file's name, to records: `line`, and `text` as
    #: Pharaoh links. If the format has them, also the pair's `number`, and `source_words` and
    #: `target_words`, which are the two sentences as the aligner saw them.
    records: Callable[[Iterator[pl.DataFrame], str], Iterator[pl.DataFrame]]
    share: float = 0.5
    #: The number of a sentence's first word. Where it is 1, 0 is the NULL word.
    base: int = 0
    #: Whether pairs are numbered from 1, and each may have any number of records.
    is_sparse: bool = False
