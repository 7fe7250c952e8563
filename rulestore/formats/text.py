"""The one place where files become text: decompressed, decoded, with LF line ends, in NFC."""

import io
import os
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from rulestore.formats.encodings import (
    BlockDecoder,
    declared_encoding,
    known_encoding,
    transcoded,
    wide_encoding,
)
from rulestore.formats.limits import LINE_TOO_LONG, MAX_LINE_BYTES
from rulestore.runtime.errors import InputError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import is_memory_tight
from rulestore.runtime.store_files import is_duckdb_file

#: Of the first block, so that a first answer or refusal comes soon.
BLOCK_BYTES = 1 << 21
#: Each block has a fixed cost, so later ones are this much larger where memory allows.
_GROWTH = 2
STANDARD_INPUT = "-"
COMPRESSED_SUFFIX = r"\.(?:gz|bz2|xz)$"

#: A file's name in messages, and its blocks.
OpenFile = tuple[str, Iterator[bytes]]

_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}


@dataclass(frozen=True)
class NamedPath:
    """A path that holds in any working folder, and the name that the user knows it by."""

    path: Path
    shown: str

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def display_name(path: StrPath) -> str:
    """The path as messages and stores hold it, which must be valid Unicode."""
    if isinstance(path, NamedPath):
        return path.shown
    if os.fspath(path) == STANDARD_INPUT:
        return "<stdin>"
    return os.fsencode(path).decode(errors="replace")


def read_lines(path: StrPath, encoding: str | None = None) -> Iterator[str]:
    """Each line of a file, or of standard input for `-`, without its line end."""
    for block in read_blocks(path, encoding):
        yield from lines_in(block)


def lines_in(block: bytes) -> list[str]:
    return block.decode().split("\n")[:-1]


def read_blocks(path: StrPath, encoding: str | None = None) -> Iterator[bytes]:
    """Clean UTF-8 in blocks of whole lines, each line ended by LF."""
    name = display_name(path)
    # The blocks are read later, perhaps from another working folder.
    file = None if os.fspath(path) == STANDARD_INPUT else Path(path).absolute()
    return _clean_blocks(_raw_blocks(file, name), name, known_encoding(encoding))


def text_blocks(text: str, name: str) -> Iterator[bytes]:
    """What `read_blocks` gives for a file that holds this text."""
    return _clean_blocks(iter([text.encode(errors="surrogatepass")]), name, None)


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _raw_blocks(path: Path | None, name: str) -> Iterator[bytes]:
    damage: tuple[type[Exception], ...] = (EOFError, zlib.error)
    try:
        with ExitStack() as stack:
            stream: IO[bytes]
            if path is None:
                stream = sys.stdin.buffer
            elif is_duckdb_file(path):
                raise InputError("this is a store, where a text file is expected", name)
            else:
                stream = stack.enter_context(path.open("rb"))
            start = stream.read(16)
            module = _decompressor(start, name)
            if module is not None:
                damage += (getattr(module, "LZMAError", EOFError),)
                stream = stack.enter_context(module.open(_Rewound(start, stream)))
                start = b""
            size, later = BLOCK_BYTES, BLOCK_BYTES * (1 if is_memory_tight() else _GROWTH)
            while block := start + stream.read(size):
                start, size = b"", later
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
    if wide := wide_encoding(first, encoding):
        raw, encoding = transcoded(raw, wide, name), None
    decoder = BlockDecoder(name, encoding, None if wide else declared_encoding(first))
    line = 1
    for block in _whole_lines(raw):
        _check_lines(block, name, line)
        yield decoder.to_utf8(block, line)
        line += count_lines(block)


def _whole_lines(raw: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for block, following in pairwise(chain(raw, [None])):
        block = rest + (block or b"")
        if following is None:
            if block := _with_lf(block):
                yield block if block.endswith(b"\n") else block + b"\n"
            return
        # A CR at the very end may be the first half of a CRLF.
        held = len(block[-4:]) - len(block[-4:].rstrip(b"\r"))
        block, rest = _with_lf(block[: len(block) - held]), block[len(block) - held :]
        end = block.rfind(b"\n") + 1
        if len(block) - end > MAX_LINE_BYTES:
            end = len(block)
        rest = block[end:] + rest
        if end:
            yield block[:end]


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
