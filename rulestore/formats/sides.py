"""One side of a corpus: a file, a folder of files or standard input, in any of the formats."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Literal, Protocol, cast, get_args

import polars as pl

from rulestore.errors import InputError, UsageError
from rulestore.files import StrPath
from rulestore.formats.batches import (
    Reading,
    TreebankQueue,
    in_columns,
    problems,
    with_sentences,
    without_problems,
)
from rulestore.formats.text import STANDARD_INPUT, display_name, read_blocks, text_blocks
from rulestore.reporting import log
from rulestore.structures import Structure, Treebank

Format = Literal["conllu", "xle", "dsynts"]
FORMATS: tuple[Format, ...] = get_args(Format)
BATCH_SIZE = 10_000

_FIRST_CONTENT = re.compile(rb"^[ \t]*+([^\s#%].*)", re.MULTILINE)
_CONLLU_WORD = re.compile(rb"[0-9][-.0-9]*+(\t[^\t]*+\t|(\s++\S++){5}\s++[0-9_]++\s)")
_BRACKETED = re.compile(rb"\(\s*$| \[[^\]\s]*=")
_LINKS = re.compile(rb"([0-9]++[-?p][0-9]++\S*+\s*+)++$")
_XLE_START = re.compile(rb"fstructure\s*\(\s*('|$|[^\s,()]*\s*,)|:-|/\*")
_SUFFIXES = re.compile(r"(\.[^.]*)?(\.gz|\.bz2|\.xz)?$")
_NOT_STRUCTURES = re.compile(r"^\.|~$|^(readme|licen[cs]e|thumbs\.db|desktop\.ini)(\..*)?$", re.I)


@dataclass(frozen=True)
class ReadOptions:
    #: Detected from the content unless given.
    format: Format | None = None
    #: For files that are not Unicode.
    encoding: str | None = None


class Codec(Protocol):
    """What the module of each format offers."""

    def read(self, blocks: Iterable[bytes], name: str) -> Iterator[Reading | Treebank]: ...

    def write(self, structure: Structure, number: int) -> str: ...


def codec(format: str) -> Codec:
    if format not in FORMATS:
        raise UsageError(f"{format!r} is no format; choose from {', '.join(FORMATS)}")
    return cast(Codec, import_module(f"rulestore.formats.{format}"))


class Side:
    """Opens each file once, so that a pipe can be read too."""

    def __init__(
        self,
        name: str,
        files: Iterator[tuple[str, Iterator[bytes]]],
        format: Format | None,
        *,
        is_folder: bool = False,
    ) -> None:
        self.name, self._is_folder = name, is_folder
        opened: list[tuple[str, Iterator[bytes]]] = []
        while format is None and (file := next(files, None)):
            format, blocks = _detect(*file)
            opened.append((file[0], blocks))
        self.format: Format = format or "conllu"
        self._codec = codec(self.format)
        self._files = chain(opened, files)

    def treebanks(self, batch_size: int = BATCH_SIZE) -> Iterator[Treebank]:
        """Batches of `batch_size` structures. The first invalid structure is an error."""
        for batch in TreebankQueue(self.with_failures()).batches(max(batch_size, 1)):
            for error in problems(batch).values():
                raise error
            yield without_problems(batch)

    def with_failures(self) -> Iterator[Treebank]:
        """Batches of any size, in which an invalid structure has no nodes and a `problem`."""
        return in_columns(self._read_all())

    def _read_all(self) -> Iterator[Reading | Treebank]:
        counts: Counter[str] = Counter()
        first_places: dict[str, str] = {}
        for file in self._files:
            for item in self._read(*file):
                if isinstance(item, Reading):
                    for notice, count in filter(itemgetter(1), item.notices):
                        counts[notice] += count
                        first_places.setdefault(notice, f"{item.file}, line {item.line}")
                yield item
        for notice, count in counts.items():
            log.warning("%s: %s, the first at %s", notice, f"{count:,}", first_places[notice])

    def _read(self, name: str, blocks: Iterator[bytes]) -> Iterator[Reading | Treebank]:
        items = self._codec.read(blocks, name)
        if not self._is_folder:
            return items
        first = list(islice(items, 2))
        stem = _SUFFIXES.sub("", Path(name).name, count=1)
        if not first:
            return iter(
                [Reading.failed(InputError("the file is empty: a failed parse", name), stem)]
            )
        return iter([_named(first[0], stem)]) if len(first) == 1 else chain(first, items)


def _named(item: Reading | Treebank, stem: str) -> Reading | Treebank:
    """A structure that is alone in its file, and has no id, takes the file's name."""
    if isinstance(item, Reading):
        return item._replace(structure=replace(item.structure, id=item.structure.id or stem))
    if len(item) > 1:
        return item
    return with_sentences(item, item.sentences.with_columns(pl.col("id").fill_null(stem)))


def _detect(name: str, blocks: Iterator[bytes]) -> tuple[Format | None, Iterator[bytes]]:
    """The format by the first line that is no comment, or None where there is no such line."""
    seen = list(islice(blocks, 1))
    whole = chain(seen, blocks)
    start = b"".join(seen)
    first = _FIRST_CONTENT.search(start)
    if first is None:
        return ("xle" if start.lstrip().startswith(b"%") else None), whole
    if _XLE_START.match(first[1]):
        return "xle", whole
    lines = [match[1] for match in islice(_FIRST_CONTENT.finditer(start), 20)]
    # Later lines count too, so that a broken first line gets the error of its own format.
    if any(_CONLLU_WORD.match(line) and not _BRACKETED.search(line) for line in lines):
        return "conllu", whole
    if re.search(rb"^fstructure\('", start, re.MULTILINE):
        return "xle", whole
    line = start.count(b"\n", 0, first.start()) + 1
    if all(map(_LINKS.match, lines)):
        raise InputError("this is a links file, not parsed text; give it to --links", name, line)
    if any(re.search(rb"[(\[{]", each) for each in lines) or all(map(_is_one_word, lines)):
        return "dsynts", whole
    raise InputError(
        "this is not CoNLL-U, XLE Prolog or DSyntS; plain text needs `rulestore parse` first, "
        "and --source-format or --target-format names a format",
        name,
        line,
    )


def _is_one_word(line: bytes) -> bool:
    return line.startswith(b'"') or len(line.split()) == 1


def side_files(path: StrPath) -> list[StrPath]:
    """The file itself, or the files in and under a folder, in natural order: 2 before 10."""
    if not _is_folder(path):
        return [path]

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read: {error.strerror}", display_name(error.filename))

    files: list[Path] = []
    for folder, folders, names in os.walk(path, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        files += [Path(folder, name) for name in names if not _NOT_STRUCTURES.search(name)]
    if not files:
        raise InputError("the folder holds no files", display_name(path))
    return [*sorted(files, key=lambda file: ([_natural(part) for part in file.parts], file))]


def _is_folder(path: StrPath) -> bool:
    return os.fspath(path) != STANDARD_INPUT and os.path.isdir(path)  # noqa: PTH112, never raises


def _natural(name: str) -> list[int | str]:
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if place % 2 else part.casefold() for place, part in enumerate(parts)]


def open_side(path: StrPath, options: ReadOptions | None = None) -> Side:
    options = options or ReadOptions()
    files = ((display_name(file), read_blocks(file, options.encoding)) for file in side_files(path))
    return Side(display_name(path), files, options.format, is_folder=_is_folder(path))


def read_treebanks(
    path: StrPath, options: ReadOptions | None = None, batch_size: int = BATCH_SIZE
) -> Iterator[Treebank]:
    return open_side(path, options).treebanks(batch_size)


def read_treebank(path: StrPath, options: ReadOptions | None = None) -> Treebank:
    return Treebank.concat(list(read_treebanks(path, options)))


def parse_treebank(text: str, format: Format | None = None, name: str = "<text>") -> Treebank:
    side = Side(name, iter([(name, text_blocks(text, name))]), format)
    return Treebank.concat(list(side.treebanks()))


def write_structures(structures: Iterable[Structure], format: str) -> Iterator[str]:
    """One chunk of text for each structure. End to end, the chunks are a file."""
    write = codec(format).write
    return (write(structure, number) for number, structure in enumerate(structures, 1))
