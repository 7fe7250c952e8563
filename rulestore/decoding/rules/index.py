"""An index of the packed rules' source nodes, by lemma and the relations of their dependents.

A rule spells out every dependent of a node that it holds, so it can match an input node only if
both have the same *frame*. Each row of a frame stands for all the identical subtree pairs there,
and names its dependents' rows. The index grows with the nodes of the corpus, not with its rules.
"""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np
import polars as pl

from rulestore.models import Keys, keys_of, mix, occurrences, pick
from rulestore.models.extractor import FeatureExtractor, has_forms
from rulestore.models.pieces import Pieces
from rulestore.packing import PackedRules
from rulestore.structures import IntArray, ranges

# The columns of a frame's rows, all 32 bits wide. Each dependent's `IDENTITY` follows them.
IDENTITY = 0
COUNT = 1
#: Where one of the occurrences is: its packed rule and its source node.
PAIR, NODE = 2, 3
#: One bit for each dependent that may become a variable.
OPTIONAL = 4
FLAGS = 5
#: For a rule root: a key of its primitive rule's target side, and the log probability, in
#: thousandths, of the source side given that.
TARGET, BACKWARD = 6, 7
#: Keys of the node's features, and of the two labels of its piece.
TAG, CORE, INSERTION = 8, 9, 10
DEPENDENTS = 11

IS_ROOT, FROM_FRAGMENT = 1, 2
MAX_DEPENDENTS = 30
#: A frame that has this many rows takes none from later batches.
MAX_FRAME_ROWS = 3_000
_TRACKED_ROWS = 20


def short(key: int) -> int:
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
        source, frames = pieces.source, Frames(pieces.source)
        table = _node_table(packed, pieces, frames)
        identity = _identities(table, frames)
        table[:, IDENTITY] = identity >> 32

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
    optional = (targets >= 0) & packed.source_optional & packed.target_optional[targets]
    sides, backward = _primitive_rules(pieces, frames, targets)

    table = np.zeros((len(source), DEPENDENTS), dtype=np.int64)
    table[:, PAIR], table[:, NODE] = packed.ids[sentence], pairs.source.node_numbers
    bits = optional.astype(np.int64) << np.minimum(frames.slot, MAX_DEPENDENTS)
    table[:, OPTIONAL] = source.sum_over_children(bits)
    table[:, FLAGS] = (targets >= 0) * IS_ROOT + fragment[sentence] * FROM_FRAGMENT
    table[:, TARGET], table[:, BACKWARD] = sides >> 32, backward
    table[:, TAG] = source.tag >> 32
    table[:, CORE], table[:, INSERTION] = pieces.core >> 32, pieces.insertion >> 32
    return table


def _primitive_rules(pieces: Pieces, frames: Frames, targets: IntArray) -> tuple[Keys, IntArray]:
    """The `TARGET` and `BACKWARD` of each source row. Both are 0 where it is no rule root."""
    source, target, is_root = pieces.source, pieces.target, targets >= 0
    path = np.zeros(len(source), dtype=np.int64)
    for rows in source.forest.levels[1:]:
        above = source.parent[rows]
        path[rows] = mix(np.where(is_root[above], 0, path[above]), frames.slot[rows] + 1)
    holder = source.forest.nearest_marked(is_root)
    lhs = _sums(holder, mix(np.where(is_root, 0, path), frames.keys), len(source))

    root_of = np.full(len(target), -1)
    root_of[targets[is_root]] = np.flatnonzero(is_root)
    nearest = target.forest.nearest_marked(root_of >= 0)
    word_holder = np.where(nearest >= 0, root_of[nearest], -1)
    variables = np.flatnonzero((root_of >= 0) & (target.parent >= 0))
    # The members of all the target sides: every word, and each root again as a variable above.
    rows = np.append(target.rows, variables)
    holders = np.append(word_holder, word_holder[target.parent[variables]])
    labels = np.append(keys_of(target.treebank.nodes["lemma"]), np.ones_like(variables))
    names = np.append(np.zeros_like(target.rows), path[root_of[variables]])
    if has_forms(target.treebank):
        order = np.lexsort((rows, holders))
        place = np.empty_like(order)
        place[order] = np.arange(len(order)) - np.searchsorted(holders[order], holders[order])
    else:
        edges = mix(target.relation, pick(target.lemma, target.parent))
        place = np.append(np.where(root_of >= 0, 0, edges), edges[variables])
    sides = _sums(holders, mix(labels, place, names), len(source))
    rhs = _sums(holders, mix(labels, place), len(source))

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
    sums = np.zeros(count + 1, dtype=np.int64)
    np.add.at(sums, groups, values)
    return sums[:-1]
