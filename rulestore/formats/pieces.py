"""A side that was parsed apart, as pieces in a shared folder; and batches of pairs among them."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.formats.batches import TreebankQueue, without_problems
from rulestore.formats.sides import Notices, warn_of
from rulestore.formats.splitting import Files, Span
from rulestore.runtime.errors import InputError
from rulestore.structures import NODE_SCHEMA, IntArray, Pairs, Treebank

_PIECE_STRUCTURES = 10_000
#: All that pairing and the reading of links look at.
_OUTLINE = ["lemma", "head", "pos", "form", "token_size"]
#: A batch may draw on pieces that hold this many times its own structures.
_MOST_SPREAD = 8


class Piece(NamedTuple):
    """One treebank, in which failures keep their places."""

    folder: Path
    structures: int
    #: The structures and the lines of its side that come before it.
    first: int = 0
    lines_before: int = 0

    def read(self, *, outline: bool = False) -> Treebank:
        """Each sentence has its `number` on its side."""
        sentences = _read(self.folder / "sentences").with_columns(
            pl.col("line") + self.lines_before,
            number=pl.int_range(self.first, self.first + self.structures),
        )
        nodes = _read(self.folder / "nodes", _OUTLINE if outline else None)
        if outline:
            blank = dict.fromkeys(name for name in NODE_SCHEMA if name not in _OUTLINE)
            nodes = nodes.with_columns(**blank | {"features": pl.lit("")})
        return Treebank(sentences, nodes, _read(self.folder / "edges"))


class Parsed(NamedTuple):
    """What became of one portion."""

    pieces: list[Piece]
    lines: int
    notices: Notices
    #: What ended the reading after these pieces.
    error: InputError | None


def parse_portion(scratch: Path, portion: Files | Span) -> Parsed | None:
    """None for a span that cannot be read by itself."""
    opened = portion.open() if isinstance(portion, Span) else (portion.open(), 0)
    if opened is None:
        return None
    reader, lines = opened
    pieces, errors = [], []

    def until_error() -> Iterator[Treebank]:
        try:
            yield from reader.with_failures()
        except InputError as error:
            errors.append(error)

    for treebank in TreebankQueue(until_error()).batches(_PIECE_STRUCTURES):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        for part in fields(Treebank):
            getattr(treebank, part.name).write_ipc(folder / part.name, compression="lz4")
        pieces.append(Piece(folder, len(treebank)))
    return Parsed(pieces, lines, reader.notices, next(iter(errors), None))


class ParsedSide:
    """Gives what a `SideReader` of the whole side would give."""

    def __init__(self, name: str, portions: Sequence[Parsed], *, outline: bool) -> None:
        """With `outline`, the nodes hold only what is needed to pair them with given links."""
        self.name, self._outline = name, outline
        self._pieces: list[Piece] = []
        self._notices: Notices = {}
        self._error: InputError | None = None
        first = lines = 0
        for portion in portions:
            for piece in portion.pieces:
                self._pieces.append(piece._replace(first=first, lines_before=lines))
                first += piece.structures
            lines += portion.lines
            for notice, (times, place) in portion.notices.items():
                before, place = self._notices.get(notice, (0, place))
                self._notices[notice] = before + times, place
            if portion.error:
                self._error = portion.error
                break
        self._firsts = np.array([piece.first for piece in self._pieces])

    def with_failures(self) -> Iterator[Treebank]:
        for piece in self._pieces:
            yield piece.read(outline=self._outline)
        if self._error:
            raise self._error
        warn_of(self._notices)

    def holding(self, numbers: IntArray) -> list[Piece] | None:
        """The pieces with these structures, unless they lie too far apart to be worth reading."""
        places = np.unique(np.searchsorted(self._firsts, numbers, side="right") - 1)
        pieces = [self._pieces[place] for place in places]
        held = sum(piece.structures for piece in pieces)
        return pieces if held <= _MOST_SPREAD * max(len(numbers), _PIECE_STRUCTURES) else None


class Batch(NamedTuple):
    """Pairs for another process: their links and the pieces that hold them, or else all of them."""

    folder: Path
    pieces: tuple[list[Piece], list[Piece]] | None = None

    def read(self) -> Pairs:
        if self.pieces is None:
            pairs = Pairs.read(self.folder / "pairs")
        else:
            source, target = map(_taken, self.pieces, _read(self.folder / "numbers"))
            pairs = Pairs(source, target, _read(self.folder / "links"))
        source, target = (
            replace(side, sentences=side.sentences.drop("number"))
            for side in (pairs.source, pairs.target)
        )
        return replace(pairs, source=source, target=target)


def _taken(pieces: list[Piece], numbers: pl.Series) -> Treebank:
    held = without_problems(Treebank.concat([piece.read() for piece in pieces]))
    return held.take(np.searchsorted(held.sentences["number"], numbers))


def refer_to(pairs: Pairs, source: ParsedSide, target: ParsedSide, scratch: Path) -> Batch | None:
    """None if the pairs are scattered over their sides."""
    sides = {"source": pairs.source, "target": pairs.target}
    numbers = {name: side.sentences["number"] for name, side in sides.items()}
    left = source.holding(numbers["source"].to_numpy())
    right = target.holding(numbers["target"].to_numpy())
    if left is None or right is None:
        return None
    folder = Path(tempfile.mkdtemp(dir=scratch))
    pl.DataFrame(numbers).write_ipc(folder / "numbers")
    pairs.links.write_ipc(folder / "links", compression="lz4")
    return Batch(folder, (left, right))


def write_out(pairs: Pairs, scratch: Path) -> Batch:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    pairs.write(folder / "pairs")
    return Batch(folder)


def _read(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    # Polars would take a `*` or a `[` in a path for a pattern.
    return pl.read_ipc(path.read_bytes(), columns=columns)
