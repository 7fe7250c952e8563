"""One side of a corpus: a file, a folder of files or standard input, in any of the formats."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from operator import itemgetter
from typing import Protocol

from rulestore.formats.batches import Reading, TreebankQueue, in_columns, problems, without_problems
from rulestore.formats.detection import detect_format
from rulestore.formats.folders import is_folder, read_folder, side_files
from rulestore.formats.registry import format_named
from rulestore.formats.text import OpenFile, display_name, read_blocks, text_blocks
from rulestore.runtime.choices import FormatName
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log
from rulestore.structures import Structure, Treebank

BATCH_SIZE = 10_000

#: How often the readers gave each notice, and where first.
Notices = dict[str, tuple[int, str]]


@dataclass(frozen=True)
class ReadOptions:
    #: Detected from the content unless given.
    format: FormatName | None = None
    #: For files that are not Unicode.
    encoding: str | None = None


class Side(Protocol):
    name: str

    def with_failures(self) -> Iterator[Treebank]: ...


class SideReader:
    """Opens each file once, so that a pipe can be read too."""

    def __init__(
        self,
        name: str,
        files: Iterator[OpenFile],
        format: FormatName | None,
        *,
        is_folder: bool = False,
        warns: bool = True,
    ) -> None:
        self.name, self._is_folder, self._warns = name, is_folder, warns
        self.notices: Notices = {}
        if format is None:
            format, files = detect_format(files)
        self.format: FormatName = format
        self._format = format_named(format)
        self._files = files

    def treebanks(self, batch_size: int = BATCH_SIZE) -> Iterator[Treebank]:
        """Batches of `batch_size` structures. The first invalid structure is an error."""
        batch = None
        for batch in TreebankQueue(self.with_failures()).batches(batch_size):
            for error in problems(batch).values():
                raise error
            yield without_problems(batch)
        if batch is None:
            log.warning("%s holds no structure", self.name)

    def with_failures(self) -> Iterator[Treebank]:
        """Batches of any size, in which an invalid structure has no nodes and a `problem`."""
        return in_columns(self._read_all())

    def _read_all(self) -> Iterator[Reading | Treebank]:
        items: Iterable[Reading | Treebank]
        if self._is_folder:
            items = read_folder(self._files, self._format)
        else:
            items = (item for name, text in self._files for item in self._format.read(text, name))
        for item in items:
            if isinstance(item, Reading):
                for notice, times in filter(itemgetter(1), item.notices):
                    before, place = self.notices.get(notice, (0, f"{item.file}, line {item.line}"))
                    self.notices[notice] = before + times, place
            yield item
        if self._warns:
            warn_of(self.notices)


def warn_of(notices: Notices) -> None:
    for notice, (times, place) in notices.items():
        log.warning("%s: %s, the first at %s", notice, f"{times:,}", place)


def open_side(path: StrPath, options: ReadOptions | None = None) -> SideReader:
    options = options or ReadOptions()
    files = ((display_name(file), read_blocks(file, options.encoding)) for file in side_files(path))
    return SideReader(display_name(path), files, options.format, is_folder=is_folder(path))


def read_treebanks(
    path: StrPath, options: ReadOptions | None = None, batch_size: int = BATCH_SIZE
) -> Iterator[Treebank]:
    return open_side(path, options).treebanks(batch_size)


def read_treebank(path: StrPath, options: ReadOptions | None = None) -> Treebank:
    return Treebank.concat(list(read_treebanks(path, options)))


def open_text(text: str, format: FormatName | None = None, name: str = "<text>") -> SideReader:
    return SideReader(name, iter([(name, text_blocks(text, name))]), format)


def parse_treebank(text: str, format: FormatName | None = None, name: str = "<text>") -> Treebank:
    return Treebank.concat(list(open_text(text, format, name).treebanks()))


def write_structures(structures: Iterable[Structure], format: str) -> Iterator[str]:
    """One chunk of text for each structure. End to end, the chunks are a file."""
    chosen = format_named(format)
    if chosen.write_all:
        return chosen.write_all(structures)
    return map(chosen.write, structures, count(1))
