"""Cuts a side into portions that can be parsed apart, each where its text lies."""

import codecs
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from rulestore.formats.conllu.columns import DECLARATION, STANDARD, ColumnLayout
from rulestore.formats.conllu.lines import last_sentence_end
from rulestore.formats.folders import is_folder, side_files
from rulestore.formats.sides import ReadOptions, SideReader
from rulestore.formats.text import NamedPath, count_lines, display_name, read_blocks, text_blocks
from rulestore.runtime.errors import InputError
from rulestore.runtime.reporting import forget_notices

PORTION_BYTES = 1 << 22
#: A sentence's end is looked for in this much text before each cut.
_WINDOW_BYTES = 1 << 14
#: Text with no cut in this length is too odd to be held at once.
_LONGEST_SPAN = 1 << 25


class Files(NamedTuple):
    """Whole files: some of a folder's, or the one that is a side."""

    files: list[NamedPath]
    options: ReadOptions
    in_folder: bool = False

    def open(self) -> SideReader:
        texts = ((file.shown, read_blocks(file, self.options.encoding)) for file in self.files)
        return SideReader("", texts, self.options.format, is_folder=self.in_folder, warns=False)


class Span(NamedTuple):
    """Whole sentences of a CoNLL-U file, between two offsets."""

    file: NamedPath
    start: int
    end: int

    def open(self) -> tuple[SideReader, int] | None:
        """With its number of lines. None if only a reader of the whole file can judge this text."""
        with self.file.path.open("rb") as file:
            file.seek(self.start)
            text = file.read(self.end - self.start)
        with suppress(UnicodeError, InputError):
            declared = (ColumnLayout.declared(each.decode()) for each in DECLARATION.findall(text))
            if b"\0" not in text and all(layout is STANDARD for layout in declared):
                blocks = list(text_blocks(text.decode(), self.file.shown))
                reader = SideReader("", iter([(self.file.shown, iter(blocks))]), "conllu")
                return reader, sum(map(count_lines, blocks))
        return None


class Split(NamedTuple):
    portions: list[Files] | list[Span]
    #: The side in one portion, in case a span cannot be read by itself.
    whole: Files


def split_side(side: NamedPath, options: ReadOptions, size: int, copy: Path) -> Split:
    """Into portions of about `size` bytes. CoNLL-U that is not plain UTF-8 is made so at `copy`."""
    if is_folder(side):
        files = [_within(side, Path(file)) for file in side_files(side)]
        options = ReadOptions(Files(files, options).open().format, options.encoding)
        forget_notices()
        groups = [Files(group, options, in_folder=True) for group in _grouped(files, size)]
        return Split(groups, Files(files, options, in_folder=True))
    whole = Files([side], options)
    is_conllu = whole.open().format == "conllu"
    is_plain = options.encoding is None and _starts_plain(side)
    forget_notices()
    if not is_conllu:
        return Split([whole], whole)
    if not is_plain:
        try:
            with copy.open("wb") as file:
                file.writelines(read_blocks(side, options.encoding))
        except InputError:
            # Its place among the other errors shows when the side is read from its start.
            forget_notices()
            return Split([whole], whole)
        side = NamedPath(copy, side.shown)
        whole = Files([side], ReadOptions("conllu"))
    spans = [Span(side, start, end) for start, end in pairwise(_cuts(side.path, size))]
    is_cut = all(span.end - span.start <= _LONGEST_SPAN for span in spans)
    return Split(spans if is_cut else [whole], whole)


def _within(folder: NamedPath, file: Path) -> NamedPath:
    return NamedPath(file, display_name(folder.shown / file.relative_to(folder.path)))


def _grouped(files: Iterable[NamedPath], size: int) -> Iterator[list[NamedPath]]:
    group, held = [], 0
    for file in files:
        group.append(file)
        with suppress(OSError):
            held += file.path.stat().st_size
        if held >= size:
            yield group
            group, held = [], 0
    if group:
        yield group


def _starts_plain(side: NamedPath) -> bool:
    text = next(read_blocks(side), b"")[:16]
    with side.path.open("rb") as file:
        return file.read(64).removeprefix(codecs.BOM_UTF8).replace(b"\r", b"").startswith(text)


def _cuts(path: Path, size: int) -> Iterator[int]:
    """The file's two ends, and between them such places as its own reader ends a block at."""
    length, reach = path.stat().st_size, min(size, _WINDOW_BYTES)
    yield 0
    with path.open("rb") as file:
        for start in range(size - reach, length - reach, size):
            file.seek(start)
            # A space in place of a CR keeps the offsets.
            window = file.read(reach).replace(b"\r\n", b" \n")
            if end := last_sentence_end(window[: window.rfind(b"\n") + 1]):
                yield start + end
    yield length
