"""What is remembered of a side, to pair it and to say where pairing fails."""

import polars as pl

from rulestore.formats.spool import compressed
from rulestore.runtime.errors import InputError
from rulestore.structures import IntArray, Treebank

_COLUMNS = "id", "parallel_id", "size", "file", "line", "problem"


class Trail:
    """The ids, size and place of each structure so far, compressed until they are asked for."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._parts: list[bytes] = []
        self._length = 0

    def add(self, batch: Treebank) -> None:
        self._parts.append(compressed(batch.sentences.select(_COLUMNS)))
        self._length += len(batch)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, column: str) -> pl.Series:
        return pl.concat([pl.read_ipc(part, columns=[column])[column] for part in self._parts])

    @property
    def sizes(self) -> IntArray:
        return self["size"].cast(pl.Int64).to_numpy()

    def place(self, structure: int) -> tuple[str, int]:
        return self["file"][structure], self["line"][structure]

    def first_problem(self) -> InputError | None:
        if not self or not len(failed := self["problem"].is_not_null().arg_true()):
            return None
        return InputError(self["problem"][failed[0]], *self.place(failed[0]))

    def describe(self, structure: int) -> str:
        """As `s2 (line 5)`, with its file too if the side is a folder."""
        name = self["id"][structure] or self["parallel_id"][structure] or "one with no id"
        file, line = self.place(structure)
        return f"{name[:60]} ({f'{file}, ' * (file != self.name)}line {line})"
