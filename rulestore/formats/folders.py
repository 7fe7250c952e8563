"""A folder of files as one side, in which an empty file is a failed parse."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import polars as pl

from rulestore.formats.batches import FAILED_PARSE, Reading, in_columns, to_treebank
from rulestore.formats.registry import StructureFormat
from rulestore.formats.text import (
    BLOCK_BYTES,
    COMPRESSED_SUFFIX,
    STANDARD_INPUT,
    OpenFile,
    count_lines,
    display_name,
)
from rulestore.runtime.errors import InputError
from rulestore.runtime.files import StrPath
from rulestore.structures import Treebank

_NOT_STRUCTURES = re.compile(r"^\.|~$|^(readme|licen[cs]e|thumbs\.db|desktop\.ini)(\..*)?$", re.I)


def side_files(path: StrPath) -> list[StrPath]:
    """The file itself, or the files in and under a folder, in natural order: 2 before 10."""
    if not is_folder(path):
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


def is_folder(path: StrPath) -> bool:
    return os.fspath(path) != STANDARD_INPUT and os.path.isdir(path)  # noqa: PTH112, never raises


def _natural(name: str) -> list[int | str]:
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if place % 2 else part.casefold() for place, part in enumerate(parts)]


def read_folder(files: Iterable[OpenFile], format: StructureFormat) -> Iterator[Reading | Treebank]:
    small: list[tuple[str, bytes]] = []
    size = 0
    for name, blocks in files:
        start = list(islice(blocks, 2))
        joins = format.separators is not None and len(start) < 2
        if joins:
            small.append((name, b"".join(start)))
            size += len(small[-1][1])
        if small and (size > BLOCK_BYTES or not joins):
            yield _read_joined(small, format)
            small, size = [], 0
        if not joins:
            yield from _read_alone(name, format.read(chain(start, blocks), name))
    if small:
        yield _read_joined(small, format)


def _read_alone(name: str, items: Iterator[Reading | Treebank]) -> Iterable[Reading | Treebank]:
    """A structure that is alone in its file, and has no id, takes the file's name."""
    match first := list(islice(items, 2)):
        case []:
            return [_empty(name)]
        case [Reading() as only] if only.structure.id is None:
            return [only._replace(structure=replace(only.structure, id=_stem(name)))]
    return chain(first, items)


def _read_joined(files: list[tuple[str, bytes]], format: StructureFormat) -> Treebank:
    """What `_read_alone` gives for each of these files in turn."""
    names = pl.Series([name for name, _ in files])
    assert format.separators
    separators = [format.separators(text) for _, text in files]
    texts = [text.join(around) for (_, text), around in zip(files, separators, strict=True)]
    added_lines = np.array([before.count(b"\n") for before, _ in separators])
    lines_before = np.cumsum([0, *map(count_lines, texts)])
    joined = Treebank.concat([to_treebank([]), *in_columns(format.read([b"".join(texts)], ""))])
    lines = joined.sentences["line"].to_numpy()
    file = np.searchsorted(lines_before, lines) - 1
    counts = np.bincount(file, minlength=len(files))
    stems = pl.Series(
        [_stem(name) if count == 1 else None for name, count in zip(names, counts, strict=True)],
        dtype=pl.String,
    )
    sentences = joined.sentences.with_columns(
        id=pl.col("id").fill_null(stems.gather(file)),
        file=names.gather(file),
        line=np.maximum(lines - (lines_before[:-1] + added_lines)[file], 1),
    )
    empty = np.flatnonzero(counts == 0)
    failures = to_treebank([_empty(name) for name in names.gather(empty)])
    whole = Treebank.concat([replace(joined, sentences=sentences), failures])
    return whole.take(np.argsort(np.concatenate([file, empty]), kind="stable"))


def _empty(name: str) -> Reading:
    return Reading.failed(InputError(f"the file is empty: {FAILED_PARSE}", name), _stem(name))


def _stem(name: str) -> str:
    return re.sub(r"\.[^.]*$", "", re.sub(COMPRESSED_SUFFIX, "", Path(name).name))
