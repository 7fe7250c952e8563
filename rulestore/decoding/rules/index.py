"""An index of the packed rules' source nodes, by lemma and the relations of their dependents.

A rule spells out every dependent of a node that it holds, so it can match an input node only if
both have the same *frame*. Each row of a frame stands for all the identical subtree pairs there,
and names its dependents' rows. The index grows with the nodes of the corpus, not with its rules.
"""

from collections import Counter
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from rulestore.models import Keys, keys_of, mix, occurrences, pick
from rulestore.models.extractor import FeatureExtractor, has_forms
from rulestore.models.pieces import Pieces
from rulestore.packing import PackedRules
from rulestore.packing.primitives import primitive_members
from rulestore.structures import BoolArray, IntArray, ranges

IS_ROOT, _FROM_FRAGMENT = 1, 2
MAX_DEPENDENTS = 30
#: A frame that has this many rows takes none from later batches.
MAX_FRAME_ROWS = 3_000
_TRACKED_ROWS = 20


_Key = TypeVar("_Key", int, Keys)


class FrameRow(NamedTuple):
    """The columns of a frame's rows, all 32 bits wide. Each dependent's `identity` follows them."""

    identity: int
    occurrences: int
    #: Where one of the occurrences is: its packed rule and its source node.
    pair: int
    node: int
    #: One bit for each dependent that may become a variable.
    optional: int
    flags: int
    #: For a rule root: a key of its primitive rule's target side, and the log probability, in
    #: thousandths, of the source side given that.
    target: int
    backward: int
    #: Keys of the node's features, and of the two labels of its piece.
    tag: int
    core: int
    insertion: int

    @property
    def from_fragment(self) -> bool:
        return bool(self.flags & _FROM_FRAGMENT)


# The same columns in an array of rows.
DEPENDENTS = len(FrameRow._fields)
IDENTITY, COUNT, PAIR, NODE, OPTIONAL, FLAGS, TARGET, BACKWARD, TAG, CORE, INSERTION = range(11)


def short(key: _Key) -> _Key:
    """A key as the index holds it."""
    return key >> 32


class Frames:
    """The frame of each node of a treebank, and the order in which its dependents are paired."""

    def __init__(self, extractor: FeatureExtractor) -> None:
        self.extractor = extractor
        self.lemma = keys_of(extractor.treebank.nodes["lemma"])
        self.keys = mix(self.lemma, extractor.dependent_relations)
        # Dependents with the same relation go by word order, where there is one.
        ordered = extractor.treebank.nodes["form"].is_not_null().to_numpy()
        ties = np.where(ordered, extractor.rows, self.lemma)
        order = np.lexsort((ties, extractor.relation, extractor.parent))
        self.dependents = order[len(extractor.treebank) :]
        self.starts = np.append(0, np.cumsum(extractor.forest.child_counts))

    @cached_property
    def slot(self) -> IntArray:
        """Each node's place among its parent's dependents."""
        slot = np.zeros(len(self.keys), dtype=np.int64)
        first = self.starts[self.extractor.parent[self.dependents]]
        slot[self.dependents] = np.arange(len(first)) - first
        return slot

    @cached_property
    def children(self) -> list[list[int]]:
        dependents, starts = self.dependents.tolist(), self.starts.tolist()
        return [dependents[starts[row] : starts[row + 1]] for row in range(len(self.keys))]

    @cached_property
    def widths(self) -> dict[int, int]:
        """Each frame's number of dependents."""
        return dict(zip(self.keys.tolist(), np.diff(self.starts).tolist(), strict=True))


def without_pairs(
    held: pl.DataFrame, frames: Frames, before: PackedRules, after: PackedRules
) -> pl.DataFrame:
    """Rows of `rule_frames`, less the occurrences that name some pairs whose links have changed.

    One that stands for other pairs too stays, if nothing in its subtree has changed.
    """
    source, own = after.pairs.source, Counter(frames.keys.tolist())
    differs = (_linking(before) != _linking(after)).sum(axis=1)
    is_changed, blobs = source.forest.fold_up(np.add, differs) > 0, []
    for frame, blob in held.iter_rows():
        rows = np.frombuffer(blob, "<i4").reshape(-1, DEPENDENTS + frames.widths[frame])
        named = np.flatnonzero(np.isin(rows[:, PAIR], after.ids))
        nodes = source.starts[np.searchsorted(after.ids, rows[named, PAIR])] + rows[named, NODE]
        gone = named[is_changed[nodes] | (rows[named, COUNT] <= own[frame])]
        blobs.append(np.delete(rows, gone, axis=0).tobytes())
    return held.with_columns(occurrences=pl.Series(blobs, dtype=pl.Binary)).filter(
        pl.col("occurrences") != b""
    )


def _linking(packed: PackedRules) -> IntArray:
    """(source rows, 3): each one's partner, its rule root's target, and whether it is optional."""
    targets, (here, there) = root_targets(packed), packed.pairs.link_rows
    partners = np.full(len(targets), -1)
    partners[here] = there
    return np.column_stack([partners, targets, _are_optional(packed, targets)])


def _are_optional(packed: PackedRules, targets: IntArray) -> BoolArray:
    return (targets >= 0) & packed.source_optional & packed.target_optional[targets]


def root_targets(packed: PackedRules) -> IntArray:
    """For each source row, the target row of its rule root, or -1.

    Where rule roots share a node, the decoder takes the highest, so that no word is lost.
    """
    source, target = packed.root_rows
    depths = packed.pairs.source.forest.depth[source] + packed.pairs.target.forest.depth[target]
    highest = (
        pl.DataFrame({"source": source, "target": target, "depth": depths})
        .sort("depth", maintain_order=True)
        .filter(pl.col("source").is_first_distinct() & pl.col("target").is_first_distinct())
    )
    targets = np.full(packed.pairs.source.nodes.height, -1)
    targets[highest["source"].to_numpy()] = highest["target"].to_numpy()
    return targets


class IndexBuilder:
    """Makes the rows of the `rule_frames` table, a batch of packed rules at a time."""

    def __init__(self) -> None:
        self._held: Counter[int] = Counter()

    def rows(self, packed: PackedRules, pieces: Pieces) -> pl.DataFrame:
        """The pieces are of these pairs, and perhaps of others after them."""
        if len(pieces.source.treebank) > len(packed):
            pieces = pieces.of_first(packed.pairs)
        source, frames = pieces.source, Frames(pieces.source)
        table = _node_table(packed, pieces, frames)
        identity = _identities(table, frames)
        table[:, IDENTITY] = short(identity)

        widths, sentence = source.forest.child_counts, source.treebank.sentence_of
        full = [frame for frame, rows in self._held.items() if rows >= MAX_FRAME_ROWS]
        usable = np.isin(sentence, sentence[table[:, FLAGS] & IS_ROOT > 0])
        rows = np.flatnonzero(usable & (widths <= MAX_DEPENDENTS) & ~np.isin(frames.keys, full))
        _, first, counts = np.unique(identity[rows], return_index=True, return_counts=True)
        rows = rows[first]
        table[rows, COUNT] = counts
        rows = rows[np.argsort(frames.keys[rows], kind="stable")]

        sizes = DEPENDENTS + widths[rows]
        starts = np.cumsum(sizes) - sizes
        flat = np.empty(sizes.sum(), dtype="<i4")
        flat[starts[:, None] + np.arange(DEPENDENTS)] = table[rows]
        dependents = frames.dependents[ranges(frames.starts[rows], widths[rows])]
        flat[ranges(starts + DEPENDENTS, widths[rows])] = table[dependents, IDENTITY]

        keys, first, counts = np.unique(frames.keys[rows], return_index=True, return_counts=True)
        common = counts >= _TRACKED_ROWS
        self._held.update(dict(zip(keys[common].tolist(), counts[common].tolist(), strict=True)))
        data, bounds = flat.tobytes(), (4 * np.append(starts[first], len(flat))).tolist()
        blobs = [data[bounds[at] : bounds[at + 1]] for at in range(len(keys))]
        return pl.DataFrame({"frame": keys, "occurrences": pl.Series(blobs, dtype=pl.Binary)})


def _node_table(packed: PackedRules, pieces: Pieces, frames: Frames) -> Keys:
    source, pairs = pieces.source, packed.pairs
    targets, sentence = root_targets(packed), pairs.source.sentence_of
    fragment = (pairs.source.sentences["fragment"] | pairs.target.sentences["fragment"]).to_numpy()
    sides, backward = _primitive_rules(pieces, frames, targets)

    table = np.zeros((len(source), DEPENDENTS), dtype=np.int64)
    table[:, PAIR], table[:, NODE] = packed.ids[sentence], pairs.source.node_numbers
    bits = _are_optional(packed, targets).astype(np.int64) << np.minimum(
        frames.slot, MAX_DEPENDENTS
    )
    table[:, OPTIONAL] = source.sum_over_children(bits)
    table[:, FLAGS] = (targets >= 0) * IS_ROOT + fragment[sentence] * _FROM_FRAGMENT
    table[:, TARGET], table[:, BACKWARD] = short(sides), backward
    table[:, TAG] = short(source.tag)
    table[:, CORE], table[:, INSERTION] = short(pieces.core), short(pieces.insertion)
    return table


def _primitive_rules(pieces: Pieces, frames: Frames, targets: IntArray) -> tuple[Keys, IntArray]:
    """The `TARGET` and `BACKWARD` of each source row. Both are 0 where it is no rule root."""
    source, target, is_root = pieces.source, pieces.target, targets >= 0
    path = np.zeros(len(source), dtype=np.int64)
    for rows in source.forest.levels[1:]:
        above = source.parent[rows]
        path[rows] = mix(np.where(is_root[above], 0, path[above]), frames.slot[rows] + 1)
    roots = np.flatnonzero(is_root)
    root, rows, above, is_variable = primitive_members(source.forest, roots)
    nodes = mix(np.where(above < 0, 0, path[rows]), frames.keys[rows])
    lhs = _sums(roots[root], nodes * ~is_variable, len(source))

    root, rows, above, is_variable = primitive_members(target.forest, targets[roots])
    path_to = np.zeros_like(target.rows)
    path_to[targets[roots]] = path[roots]
    labels = np.where(is_variable, 1, keys_of(target.treebank.nodes["lemma"])[rows])
    if has_forms(target.treebank):
        order = np.lexsort((rows, root))
        place = np.empty_like(order)
        place[order] = np.arange(len(order)) - np.searchsorted(root[order], root[order])
    else:
        place = mix(target.relation, pick(target.lemma, target.parent))[rows] * (above >= 0)
    sides = _sums(roots[root], mix(labels, place, path_to[rows] * is_variable), len(source))
    rhs = _sums(roots[root], mix(labels, place), len(source))

    backward = np.zeros(len(source), dtype=np.int64)
    share = occurrences(mix(lhs, sides)[is_root]) / occurrences(rhs[is_root])
    backward[is_root] = np.rint(1000 * np.log(share))
    return sides, backward


def _identities(table: Keys, frames: Frames) -> Keys:
    """Equal for two nodes if all that the index holds of them, and of their subtrees, is equal."""
    identity = mix(frames.keys, *table[:, OPTIONAL:].T)
    for rows in reversed(frames.extractor.forest.levels[1:]):
        np.add.at(identity, frames.extractor.parent[rows], mix(identity[rows], frames.slot[rows]))
    return identity


def _sums(groups: IntArray, values: Keys, count: int) -> Keys:
    sums = np.zeros(count, dtype=np.int64)
    np.add.at(sums, groups, values)
    return sums
