"""The one place where files become text: decompressed, decoded, with LF line ends, in NFC."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from rulestore.errors import InputError, UsageError
from rulestore.files import StrPath
from rulestore.formats.limits import LINE_TOO_LONG, MAX_LINE_BYTES
from rulestore.reporting import log

BLOCK_BYTES = 1 << 23
STANDARD_INPUT = "-"

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
_CODING_HEADER = re.compile(rb"\s*%[^\n]*?coding: *([\w.-]+)")
#: In UTF-8, the first byte of U+0300. All text below that code point is in NFC.
_FIRST_COMBINING_BYTE = 0xCC


def display_name(path: StrPath) -> str:
    """The path as messages and stores hold it, which must be valid Unicode."""
    if os.fspath(path) == STANDARD_INPUT:
        return "<stdin>"
    return os.fsencode(path).decode(errors="replace")


def read_text(path: StrPath, encoding: str | None = None) -> str:
    return b"".join(read_blocks(path, encoding)).decode()


def read_lines(path: StrPath, encoding: str | None = None) -> Iterator[str]:
    """Each line of a file, or of standard input for `-`, without its line end."""
    for block in read_blocks(path, encoding):
        yield from block.decode().split("\n")[:-1]


def read_blocks(path: StrPath, encoding: str | None = None) -> Iterator[bytes]:
    """Clean UTF-8 in blocks of whole lines, each line ended by LF."""
    name = display_name(path)
    return _clean_blocks(_raw_blocks(path, name), name, _known_encoding(encoding))


def text_blocks(text: str, name: str) -> Iterator[bytes]:
    """What `read_blocks` gives for a file that holds this text."""
    return _clean_blocks(iter([text.encode(errors="surrogatepass")]), name, None)


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _known_encoding(encoding: str | None) -> str | None:
    if encoding is not None and not _is_encoding(encoding):
        raise UsageError(f"--encoding: {encoding!r} is no known encoding; try cp1252 or utf-16")
    return encoding and codecs.lookup(encoding).name


def _is_encoding(name: str) -> bool:
    try:
        b"abcd".decode(name, "ignore")
    except (LookupError, ValueError):
        return False
    return True


def _raw_blocks(path: StrPath, name: str) -> Iterator[bytes]:
    damage: tuple[type[Exception], ...] = (EOFError, zlib.error)
    try:
        with ExitStack() as stack:
            stream: IO[bytes]
            if os.fspath(path) == STANDARD_INPUT:
                stream = sys.stdin.buffer
            else:
                stream = stack.enter_context(Path(path).open("rb"))
            start = stream.read(16)
            module = _decompressor(start, name)
            if module is not None:
                damage += (getattr(module, "LZMAError", EOFError),)
                stream = stack.enter_context(module.open(_Rewound(start, stream)))
                start = b""
            while block := start + stream.read(BLOCK_BYTES):
                start = b""
                yield block
    except damage as error:
        raise InputError(f"the compressed file is damaged or cut short: {error}", name) from error
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}", name) from error


def _decompressor(start: bytes, name: str) -> Any:
    """The module that opens this kind of compressed file, known by content and not by name."""
    if start.startswith(b"\x1f\x8b"):
        return __import__("gzip")
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", start):
        return __import__("bz2")
    if start.startswith(b"\xfd7zXZ\0"):
        return __import__("lzma")
    if kind := _ARCHIVES.get(start[:4]):
        raise InputError(f"this is a {kind} archive; unpack it, or use gzip, bzip2 or xz", name)
    return None


class _Rewound(io.RawIOBase):
    """A stream with the bytes put back that were read from it, since a pipe cannot seek."""

    def __init__(self, start: bytes, rest: IO[bytes]) -> None:
        self._start, self._rest = start, rest

    def read(self, size: int = -1) -> bytes:
        size = size if size >= 0 else BLOCK_BYTES
        given, self._start = self._start[:size], self._start[size:]
        return given + self._rest.read(size - len(given))


def _clean_blocks(raw: Iterator[bytes], name: str, encoding: str | None) -> Iterator[bytes]:
    first = next(raw, b"")
    raw = chain([first], raw)
    marked = next((known for mark, known in _MARKS.items() if first.startswith(mark)), None)
    if wide := marked or _wide_encoding(first, encoding):
        raw, encoding = (raw if wide == "utf-8" else _transcoded(raw, wide, name)), None
    decoder = _Decoder(name, encoding, None if wide else _declared_encoding(first))
    line = 1
    for block in _whole_lines(raw):
        _check_lines(block, name, line)
        yield decoder.to_utf8(block, line)
        line += count_lines(block)


def _wide_encoding(start: bytes, named: str | None) -> str | None:
    """The encoding, if it is one in which bytes under 128 need not be ASCII."""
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


def _declared_encoding(start: bytes) -> str | None:
    header = _CODING_HEADER.match(start, 0, 400)
    name = header and header[1].decode()
    return name if name and _is_encoding(name) and _extends_ascii(name) else None


def _transcoded(raw: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in chain(raw, [b""]):
            text = decoder.decode(block, final=not block)
            line += text.count("\n")
            yield text.encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(encoding, "ignore").count("\n")
        raise InputError(f"the text is not valid {encoding}", name, line) from error


def _whole_lines(raw: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in raw:
        block = rest + block
        # A CR at the very end may be the first half of a CRLF.
        held = len(block[-4:]) - len(block[-4:].rstrip(b"\r"))
        block, rest = _with_lf(block[: len(block) - held]), block[len(block) - held :]
        end = block.rfind(b"\n") + 1
        if len(block) - end > MAX_LINE_BYTES:
            end = len(block)
        rest = block[end:] + rest
        if end:
            yield block[:end]
    if rest := _with_lf(rest):
        yield rest if rest.endswith(b"\n") else rest + b"\n"


def _with_lf(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    # CR CR LF is what Windows makes of a CRLF written in text mode.
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _check_lines(block: bytes, name: str, line: int) -> None:
    if (zero := block.find(b"\0")) >= 0:
        cause = "a zero byte: this is no text file, or its encoding needs --encoding"
        raise InputError(cause, name, line + block.count(b"\n", 0, zero))
    start = 0
    while len(block) - start > MAX_LINE_BYTES:
        end = block.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            raise InputError(LINE_TOO_LONG, name, line + block.count(b"\n", 0, start))
        start = end + 1


class _Decoder:
    """Settles a file's encoding at its first block that is not ASCII.

    Valid UTF-8 is UTF-8 whatever else is claimed: text in a code page is almost never valid
    UTF-8, while headers do lie, and one `--encoding` serves files of both kinds.
    """

    def __init__(self, name: str, named: str | None, declared: str | None) -> None:
        self._name, self._named = name, named
        self._fallback = (named if _extends_ascii(named) else None) or declared
        self._settled: str | None = None

    def to_utf8(self, block: bytes, line: int) -> bytes:
        if block.isascii():
            return block
        text = self._decode(block, line)
        highest = np.frombuffer(block, np.uint8).max()
        if self._settled == "utf-8" and highest < _FIRST_COMBINING_BYTE:
            return block
        # Files joined end to end keep their marks.
        text = text.removeprefix("\ufeff").replace("\n\ufeff", "\n")
        return unicodedata.normalize("NFC", text).encode()

    def _decode(self, block: bytes, line: int) -> str:
        encoding = self._settled or "utf-8"
        try:
            text = block.decode(encoding)
        except UnicodeDecodeError as error:
            # Valid UTF-8 before the fault means a damaged or mixed file, not another encoding.
            before = block[: block.rfind(b"\n", 0, error.start) + 1]
            mixed = self._settled == "utf-8" or _holds_utf8(before, self._fallback)
            if self._settled is None and self._fallback and not mixed:
                self._settled = self._fallback
                return self._decode(block, line)
            cause = f"byte 0x{block[error.start]:02X} is not valid {encoding.upper()}"
            if mixed and encoding == "utf-8":
                cause += ", though earlier lines are: the file is damaged or mixes encodings"
                cause += ", which --encoding cannot mend"
            else:
                cause += "; name the file's encoding with --encoding, such as --encoding cp1252"
            raise InputError(cause, self._name, line + before.count(b"\n")) from error
        if self._settled is None and self._named not in (None, "utf-8", "utf-8-sig"):
            log.warning("%s is valid UTF-8, and is read so, not as %s", self._name, self._named)
        self._settled = encoding
        return text


def _holds_utf8(valid: bytes, fallback: str | None) -> bool:
    """Whether these bytes have too many UTF-8 letters to be valid by chance."""
    letters = len(re.findall(rb"[\xc2-\xf4]", valid))
    two_byte_page = fallback is not None and len(b"\xb0\xe1".decode(fallback, "replace")) == 1
    return letters > (8 if two_byte_page else 0)
