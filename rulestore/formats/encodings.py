"""Works out how a file is encoded, and turns its bytes into UTF-8 in NFC."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

import numpy as np
import polars as pl

from rulestore.runtime.errors import InputError, UsageError
from rulestore.runtime.reporting import log

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODING_HEADER = re.compile(rb"\s*%[^\n]*?coding: *([\w.-]+)")
#: In UTF-8, the first byte of U+0300. All text below that code point is in NFC.
_FIRST_COMBINING_BYTE = 0xCC
#: In no code page are this many lines in a row valid UTF-8 by chance.
_BEYOND_CHANCE = 10


def known_encoding(encoding: str | None) -> str | None:
    if encoding is not None and not _is_encoding(encoding):
        raise UsageError(f"--encoding: {encoding!r} is no known encoding; try cp1252 or utf-16")
    return encoding and codecs.lookup(encoding).name


def _is_encoding(name: str) -> bool:
    try:
        b"abcd".decode(name, "ignore")
    except (LookupError, ValueError):
        return False
    return True


def wide_encoding(start: bytes, named: str | None) -> str | None:
    """The encoding, if a mark names it or it is one in which bytes under 128 need not be ASCII."""
    for mark, marked in _MARKS.items():
        if start.startswith(mark):
            return marked
    sample = start[:400]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if named in (None, "utf-16") or _extends_ascii(named):
        if max(even, odd) > len(sample) // 8 and min(even, odd) * 8 < max(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        # Text with no mark and no zero byte is not UTF-16: the option is meant for another file.
        return None
    return named


def _extends_ascii(encoding: str | None) -> bool:
    sample = b"\n#\t+AGE-\x1b$B~{"
    return sample.decode(encoding or "ascii", "replace") == sample.decode()


def declared_encoding(start: bytes) -> str | None:
    header = _CODING_HEADER.match(start, 0, 400)
    name = header and re.sub("-(unix|dos|mac)$", "", header[1].decode())
    return name if name and _is_encoding(name) and _extends_ascii(name) else None


def transcoded(raw: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    if encoding == "utf-8":
        yield from raw
        return
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in chain(raw, [b""]):
            text = decoder.decode(block, final=not block)
            line += text.count("\n")
            if text:
                yield text.encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(encoding, "ignore").count("\n")
        raise InputError(f"the text is not valid {encoding}", name, line) from error


class BlockDecoder:
    """Settles a file's encoding at its first block that is not ASCII.

    Valid UTF-8 is UTF-8 whatever else is claimed: text in a code page is almost never valid
    UTF-8, while headers do lie, and one `--encoding` serves files of both kinds.
    """

    def __init__(self, name: str, named: str | None, declared: str | None) -> None:
        self._name = name
        self._named = None if named in ("utf-8", "utf-8-sig") else named
        self._code_page = (self._named if _extends_ascii(named) else None) or declared
        self._is_utf8: bool | None = None

    def to_utf8(self, block: bytes, line: int) -> bytes:
        """`line` is the number of the block's first line."""
        if block.isascii():
            return block
        if fault := _utf8_fault(block):
            return _composed(self._from_code_page(block, fault, line).encode())
        if self._is_utf8 is False:
            return _composed(self._from_code_page(block, None, line).encode())
        if self._is_utf8 is None and self._named:
            log.warning("%s is valid UTF-8, and is read so, not as %s", self._name, self._named)
        self._is_utf8 = True
        return _composed(block)

    def _from_code_page(self, block: bytes, fault: UnicodeDecodeError | None, line: int) -> str:
        mixed = self._is_utf8 or _holds_utf8(block, self._code_page)
        if self._code_page and not mixed:
            self._is_utf8 = False
            try:
                return block.decode(self._code_page)
            except UnicodeDecodeError as error:
                fault = error
        if fault is None:
            raise InputError(f"UTF-8 follows {self._code_page} from about here", self._name, line)
        encoding = self._code_page if self._code_page and not mixed else "UTF-8"
        advice = (
            ", though other lines are: the file is damaged or mixes encodings, "
            "and --encoding names only one"
            if mixed
            else "; name the file's encoding with --encoding, such as --encoding cp1252"
        )
        cause = f"byte 0x{block[fault.start]:02X} is not valid {encoding}{advice}"
        raise InputError(cause, self._name, line + block.count(b"\n", 0, fault.start))


def _utf8_fault(block: bytes) -> UnicodeDecodeError | None:
    # Polars checks ten times as fast as Python decodes, but does not say where a fault is.
    with suppress(pl.exceptions.PolarsError):
        pl.Series([block]).cast(pl.String)
        return None
    try:
        block.decode()
    except UnicodeDecodeError as error:
        return error
    return None


def _holds_utf8(block: bytes, code_page: str | None) -> bool:
    """Whether more lines are valid UTF-8 than chance would make so in this code page."""
    valid = bytes(
        line.decode(errors="ignore").encode() == line
        for line in block.split(b"\n")
        if not line.isascii()
    )
    # Accented Latin letters seldom stand side by side, as the bytes of a UTF-8 letter would.
    if code_page and len("é".encode(code_page, "ignore")) == 1:
        return sum(valid) * 100 > len(valid) or b"\1" * 3 in valid
    return sum(valid) * 2 >= len(valid) or b"\1" * _BEYOND_CHANCE in valid


def _composed(block: bytes) -> bytes:
    """The block in NFC, and without byte-order marks: files joined end to end keep theirs."""
    suspects = np.frombuffer(block, np.uint8) >= _FIRST_COMBINING_BYTE
    if np.count_nonzero(suspects) * 500 < len(block):
        # Latin text with a few dashes and quotes: only their lines need a look.
        lines = b"".join(_lines_at(block, np.flatnonzero(suspects).tolist())).decode()
        if "\ufeff" not in lines and unicodedata.is_normalized("NFC", lines):
            return block
    text = block.decode().removeprefix("\ufeff").replace("\n\ufeff", "\n")
    return unicodedata.normalize("NFC", text).encode()


def _lines_at(block: bytes, places: list[int]) -> Iterator[bytes]:
    end = 0
    for place in places:
        if place >= end:
            end = block.find(b"\n", place) + 1
            yield block[block.rfind(b"\n", 0, place) + 1 : end]
