"""What packed text says of one pair, as plain data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rulestore.structures import Provenance, Structure

#: Of the format. A file names its own in its first statement. Version 2 added languages,
#: annotations and the provenance of links, and a file that has none of those is of version 1.
VERSION = 2


class Statement(NamedTuple):
    """A dep statement over context variables."""

    parent: int
    optional: tuple[int, ...]
    obligatory: tuple[int, ...]

    def __str__(self) -> str:
        optional, obligatory = (",".join(f"A{each}" for each in part) for part in self[1:])
        return f"dep(A{self.parent}, [{optional}], [{obligatory}])."


@dataclass(frozen=True)
class PackedSide:
    structure: Structure
    #: For each node: its context variable, and whether its parent's statement lists it as optional.
    variables: Sequence[int]
    optional: Sequence[bool]

    def statements(self) -> Iterator[Statement]:
        for node in self.structure.preorder():
            children = self.structure.children[node]
            yield Statement(
                self.variables[node],
                tuple(self.variables[child] for child in children if self.optional[child]),
                tuple(self.variables[child] for child in children if not self.optional[child]),
            )


class PackedRecord(NamedTuple):
    id: int
    source: PackedSide
    target: PackedSide
    #: Each as a source node and a target node.
    links: Sequence[tuple[int, int]]
    roots: Sequence[tuple[int, int]]
    provenance: Provenance


class CorpusHeader(NamedTuple):
    name: str
    roots: str
    obligatory: tuple[str, ...]
    languages: tuple[str, str] | None = None
    #: Tells two corpora of one name apart.
    line: int = 0
