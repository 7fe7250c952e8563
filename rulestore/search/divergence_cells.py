"""Counts the cells of the tables of divergences, on arrays: far quicker than their requests."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
import sqlalchemy as sa

from rulestore.packing import SIDES
from rulestore.runtime.memory import batch_pairs
from rulestore.search import lookups, tables
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import UNDEFINED, UNLINKED
from rulestore.store import Reader, list_corpora
from rulestore.structures import MAX_NODES, IntArray

_CELLS = pl.Schema({"source": pl.String, "target": pl.String, "count": pl.Int64})


class _Trees(NamedTuple):
    """Each array is (nodes,). Heads and partners are rows, or -1."""

    head: IntArray
    partner: IntArray
    #: A place in the list of labels.
    label: IntArray


def pos_cells(store: Reader, scope: SearchScope) -> pl.DataFrame:
    """`source`, `target` and `count`: each part of speech with its partners'."""
    words = tables.words.c
    tags = sa.select(words.word_id, sa.func.coalesce(words.pos, UNDEFINED))
    labels, label_of = _labels(store, tags)
    frames = []
    for source, target in _batches(store, scope, "word_id", label_of):
        outcomes = np.where(source.partner < 0, len(labels), target.label[source.partner])
        frames.append(_counted(labels, source.label, [*labels, UNLINKED], outcomes))
    return _summed(frames)


def edge_cells(store: Reader, scope: SearchScope, part: str, *, order: bool) -> pl.DataFrame:
    """The same for each relation: with a path, or with `kept` or `swapped`."""
    relations = tables.relations.c
    named = sa.select(relations.relation_id, lookups.label_part(relations.relation, part))
    labels, label_of = _labels(store, named)
    frames = []
    for source, target in _batches(store, scope, "relation_id", label_of):
        edges = np.flatnonzero((source.head >= 0) & (source.partner >= 0))
        edges = edges[source.partner[source.head[edges]] >= 0]
        heads = source.head[edges]
        starts, ends = source.partner[heads], source.partner[edges]
        if order:
            outcomes = ((heads < edges) != (starts < ends)).astype(np.int64)
            texts = ["kept", "swapped"]
        else:
            outcomes, texts = _paths(target, starts, ends, labels.to_list())
        frames.append(_counted(labels, source.label[edges], texts, outcomes))
    return _summed(frames)


def _labels(store: Reader, query: tables.Query) -> tuple[pl.Series, IntArray]:
    """From ids with their texts: the distinct texts, and each id's place among those."""
    ids, texts = tables.fetch(store, query)
    labels = texts.unique().sort()
    label_of = np.zeros(int(ids.to_numpy().max(initial=0)) + 1, np.int64)
    label_of[ids.to_numpy()] = labels.search_sorted(texts).to_numpy()
    return labels, label_of


def _counted(
    labels: pl.Series, rows: IntArray, texts: list[str], outcomes: IntArray
) -> pl.DataFrame:
    cells, counts = np.unique(outcomes * len(labels) + rows, return_counts=True)
    columns = labels[cells % len(labels)], pl.Series(texts)[cells // len(labels)], counts
    return pl.DataFrame(dict(zip(_CELLS, columns, strict=True)), _CELLS)


def _summed(frames: list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([_CELLS.to_frame(), *frames]).group_by("source", "target").agg(pl.sum("count"))


def _batches(
    store: Reader, scope: SearchScope, column: str, label_of: IntArray
) -> Iterator[list[_Trees]]:
    """The source and the target trees, labelled by a column of ids."""
    size = 5 * batch_pairs()
    for corpus in scope.corpora or list_corpora(store):
        for start in range(0, len(corpus.pairs), size):
            some = corpus._replace(pairs=corpus.pairs[start : start + size])
            stored = SearchScope((some,), False, scope.min_confidence)
            source, target = (_read(store, stored.nodes(side), column) for side in SIDES)
            firsts = np.flatnonzero(source["node"] == 0)
            linked = np.flatnonzero(target["partner"] >= 0)
            rows = firsts[target["pair"][linked] - some.pairs.start] + target["partner"][linked]
            trees = [
                _trees(source, rows, linked, label_of[source[column]]),
                _trees(target, linked, rows, label_of[target[column]]),
            ]
            yield trees[::-1] if scope.reverse else trees


def _read(store: Reader, query: tables.Query, column: str) -> dict[str, IntArray]:
    wanted = ("pair", "node", "head", "partner", column)
    own = (each for name, each in query.selected_columns.items() if name in wanted)
    nodes = tables.fetch(store, query.with_only_columns(*own))
    place = nodes["pair"].cast(pl.Int64) * MAX_NODES + nodes["node"]
    if not place.is_sorted():
        nodes = nodes[place.arg_sort()]
    return {each.name: each.fill_null(-1).to_numpy() for each in nodes}


def _trees(
    nodes: Mapping[str, IntArray], linked: IntArray, partners: IntArray, labels: IntArray
) -> _Trees:
    rows = np.arange(len(labels))
    partner = np.full(len(rows), -1)
    partner[linked] = partners
    return _Trees(
        np.where(nodes["head"] < 0, -1, rows - nodes["node"] + nodes["head"]), partner, labels
    )


def _paths(
    trees: _Trees, starts: IntArray, ends: IntArray, labels: list[str]
) -> tuple[IntArray, list[str]]:
    """For each start and end, the place of their path in a list of paths as text."""
    paths = trees.label[ends]
    # The steps up, and the steps down. Most paths are one step down, and those come first.
    halves = [*(("", f"+{label}") for label in labels), ("", "")]
    going = np.flatnonzero(trees.head[ends] != starts)
    paths[going] = len(labels)
    starts, ends = starts[going], ends[going]
    lower_by = _depths(trees.head, starts) - _depths(trees.head, ends)
    while len(going):
        is_up = lower_by > 0
        climbing = np.where(is_up, starts, ends)
        steps = (paths[going] * len(labels) + trees.label[climbing]) * 2 + is_up
        distinct, which = np.unique(steps, return_inverse=True)
        paths[going] = len(halves) + which
        for step in distinct.tolist():
            before, label = divmod(step // 2, len(labels))
            up, down = halves[before]
            name = labels[label]
            halves.append((f"{up}+^{name}", down) if step % 2 else (up, f"+{name}{down}"))
        above = trees.head[climbing]
        starts, ends = np.where(is_up, above, starts), np.where(is_up, ends, above)
        lower_by += np.where(is_up, -1, 1)
        apart = starts != ends
        going, starts, ends, lower_by = (each[apart] for each in (going, starts, ends, lower_by))
    return paths, [(up + down)[1:] for up, down in halves]


def _depths(heads: IntArray, rows: IntArray) -> IntArray:
    depths, going = np.zeros(len(rows), np.int64), np.arange(len(rows))
    while len(going):
        rows = heads[rows]
        going, rows = going[rows >= 0], rows[rows >= 0]
        depths[going] += 1
    return depths
