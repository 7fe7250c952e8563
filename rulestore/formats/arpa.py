"""Reads a string language model in the ARPA format, as KenLM, SRILM and IRSTLM write it."""

import math
import re
from array import array
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rulestore.formats.text import read_lines
from rulestore.runtime.errors import InputError, LimitError
from rulestore.runtime.files import StrPath

MAX_ORDER = 10
MAX_NGRAMS = 20_000_000

_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_FIELD = re.compile(r"[^ \t\r\n]+")
#: What a file's "impossible" becomes, so that every sentence keeps a finite score.
LEAST_LOG10 = -99.0
#: A log probability up to this far above 0 is a rounding error.
_ROUNDING = 0.01

_Key = Callable[[str], int]
_Lines = Iterator[tuple[int, str]]


class NgramSection(NamedTuple):
    """The n-grams of one length."""

    #: (n-grams, n): the key of each word, from left to right.
    words: npt.NDArray[np.int64]
    #: (n-grams, 2): the probability and the back-off weight, as logs to base 10.
    values: npt.NDArray[np.float32]


def read_arpa(path: StrPath, encoding: str | None, key: _Key) -> Iterator[NgramSection]:
    """The 1-grams, the 2-grams and so on. `key` turns a word into a 64-bit number."""
    # Only spaces and tabs divide: any other white space is a word, or part of one.
    numbered = enumerate(read_lines(path, encoding), 1)
    lines = ((number, line.strip(" \t")) for number, line in numbered if line.strip())
    counts = _read_header(lines, path)
    for size in range(1, len(counts) + 1):
        yield _read_section(lines, path, size, counts, key)


def _read_header(lines: _Lines, path: StrPath) -> list[int]:
    for number, line in lines:
        if line == "\\data\\":
            break
        if line.split()[0] in ("iARPA", "qARPA"):
            cause = "this is IRSTLM's own format; `compile-lm --text=yes` makes ARPA of it"
            raise InputError(cause, path, number)
    else:
        raise InputError("this is no ARPA language model: it has no \\data\\ line", path)
    counts: list[int] = []
    for number, line in lines:
        if line == "\\1-grams:" and counts and counts[0]:
            if len(counts) > MAX_ORDER or sum(counts) > MAX_NGRAMS:
                raise LimitError(
                    f"{path}: a language model may have {MAX_NGRAMS:,} n-grams and order "
                    f"{MAX_ORDER}; this one has {sum(counts):,} and order {len(counts)}. Prune it"
                )
            return counts
        match = _COUNT.fullmatch(line)
        if not match or int(match[1]) != len(counts) + 1:
            raise InputError(f"expected `ngram {len(counts) + 1}=COUNT`", path, number)
        counts.append(int(match[2]))
    raise InputError("the file ends before its 1-grams", path)


def _read_section(
    lines: _Lines, path: StrPath, size: int, counts: list[int], key: _Key
) -> NgramSection:
    words, values = array("q"), array("f")
    following = "\\end\\" if size == len(counts) else f"\\{size + 1}-grams:"
    for number, line in lines:
        if line == following:
            if len(words) != size * counts[size - 1]:
                cause = (
                    f"the header promises {counts[size - 1]} {size}-grams, not {len(words) // size}"
                )
                raise InputError(cause, path, number)
            return NgramSection(np.array(words).reshape(-1, size), np.array(values).reshape(-1, 2))
        fields = _FIELD.findall(line)
        try:
            probability, back_off = map(float, [fields[0], *(fields[size + 1 :] or ["0"])])
        except ValueError:
            probability = back_off = math.nan
        if len(fields) <= size or not (probability < math.inf and back_off < -LEAST_LOG10):
            cause = f"expected a log probability, {size} word(s) and perhaps a back-off weight"
            raise InputError(f"{cause}, or {following}", path, number)
        if probability > _ROUNDING:
            cause = f"the log probability {fields[0]} is above 0, by more than a rounding error"
            raise InputError(cause, path, number)
        words.extend(map(key, fields[1 : size + 1]))
        values.extend((min(max(probability, LEAST_LOG10), 0), max(back_off, LEAST_LOG10)))
    raise InputError(f"the file ends before {following}", path)
