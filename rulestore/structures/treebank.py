"""Many structures in columns, so that bulk work makes no Python object for each node."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from rulestore.structures.bundles import read_bundle, serialize_bundle
from rulestore.structures.forest import Forest, IntArray, ranges
from rulestore.structures.nodes import ANNOTATIONS, Edge, Node
from rulestore.structures.structure import Structure, unchecked_structure

SENTENCE_SCHEMA = pl.Schema(
    {
        "id": pl.String,
        "text": pl.String,
        "fragment": pl.Boolean,
        "size": pl.Int32,
        # Where the structure starts, for error messages. Null if it came from no file.
        "file": pl.String,
        "line": pl.Int64,
    }
)
#: The fields of `Node`, in its order, with the features as `serialize_bundle` writes them.
NODE_SCHEMA = pl.Schema(
    {
        "lemma": pl.String,
        "head": pl.Int32,
        "relation": pl.String,
        "pos": pl.String,
        "features": pl.String,
        "form": pl.String,
        "space_after": pl.Boolean,
        "token": pl.String,
        "token_size": pl.Int32,
        "arguments": pl.String,
        **dict.fromkeys(ANNOTATIONS, pl.String),
    }
)
EDGE_SCHEMA = pl.Schema(
    {"sentence": pl.Int32, "head": pl.Int32, "dependent": pl.Int32, "relation": pl.String}
)


@dataclass(frozen=True, eq=False)
class Treebank:
    """`nodes` holds the nodes of each sentence in turn. Heads and edges count within a sentence."""

    sentences: pl.DataFrame
    nodes: pl.DataFrame
    #: Sorted by sentence.
    edges: pl.DataFrame

    def __len__(self) -> int:
        return self.sentences.height

    @cached_property
    def sizes(self) -> IntArray:
        return self.sentences["size"].to_numpy().astype(np.int64)

    @cached_property
    def starts(self) -> IntArray:
        """The row of each sentence's first node."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def sentence_of(self) -> IntArray:
        """The sentence of each node row."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def node_numbers(self) -> IntArray:
        """Each node row's number within its sentence."""
        return np.arange(self.nodes.height) - self.starts[self.sentence_of]

    @cached_property
    def forest(self) -> Forest:
        heads = self.nodes["head"].to_numpy()
        return Forest(np.where(heads < 0, -1, heads + self.starts[self.sentence_of]))

    @cached_property
    def ranked_lemmas(self) -> tuple[pl.Series, IntArray]:
        return ranked(self.nodes["lemma"])

    def take(self, sentences: IntArray) -> Treebank:
        """The given sentences, in the given order."""
        return Treebank(
            self.sentences[sentences],
            self.nodes[ranges(self.starts[sentences], self.sizes[sentences])],
            take_groups(self.edges, "sentence", sentences),
        )

    @classmethod
    def concat(cls, parts: Sequence[Treebank]) -> Treebank:
        if len(parts) < 2:
            return parts[0] if parts else cls.from_structures([])
        return cls(
            pl.concat([part.sentences for part in parts]),
            pl.concat([part.nodes for part in parts]),
            concat_groups([part.edges for part in parts], "sentence", map(len, parts)),
        )

    @classmethod
    def from_structures(cls, structures: Iterable[Structure]) -> Treebank:
        sentences, nodes, edges = [], [], []
        for number, each in enumerate(structures):
            sentences.append((each.id, each.text, each.fragment, len(each.nodes), None, None))
            nodes += [
                (*node[:4], serialize_bundle(node.features), *node[5:]) for node in each.nodes
            ]
            edges += [(number, *edge) for edge in each.edges]
        return cls(
            pl.DataFrame(sentences, SENTENCE_SCHEMA, orient="row"),
            pl.DataFrame(nodes, NODE_SCHEMA, orient="row"),
            pl.DataFrame(edges, EDGE_SCHEMA, orient="row"),
        )

    def __iter__(self) -> Iterator[Structure]:
        edges: dict[int, list[Edge]] = {}
        for sentence, *edge in self.edges.iter_rows():
            edges.setdefault(sentence, []).append(Edge(*edge))
        rows = self.nodes.select(NODE_SCHEMA.names()).iter_rows()
        sentences = self.sentences.select("id", "text", "fragment", "size").iter_rows()
        for number, (name, text, fragment, size) in enumerate(sentences):
            nodes = tuple(
                Node._make((*row[:4], read_bundle(row[4]), *row[5:]))
                for _, row in zip(range(size), rows, strict=False)
            )
            yield unchecked_structure(nodes, tuple(edges.get(number, ())), name, text, fragment)


def ranked(column: pl.Series) -> tuple[pl.Series, IntArray]:
    """The distinct texts of a column in code-point order, and each row's place among them."""
    distinct = column.unique().sort()
    return distinct, column.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)


def take_groups(frame: pl.DataFrame, column: str, groups: IntArray) -> pl.DataFrame:
    """The rows of the given groups of a frame sorted by `column`, the groups numbered anew."""
    numbers = frame[column].to_numpy()
    first = np.searchsorted(numbers, groups)
    sizes = np.searchsorted(numbers, groups, side="right") - first
    renumbered = np.repeat(np.arange(len(groups), dtype=np.int32), sizes)
    return frame[ranges(first, sizes)].with_columns(pl.Series(column, renumbered))


def concat_groups(
    frames: Sequence[pl.DataFrame], column: str, group_counts: Iterable[int]
) -> pl.DataFrame:
    """The frames end to end, each one's groups numbered on from the last one's."""
    shifted, offset = [], 0
    for frame, count in zip(frames, group_counts, strict=True):
        shifted.append(frame.with_columns(pl.col(column) + offset))
        offset += count
    return pl.concat(shifted)
