"""Target order for the pieces under each source head, and places for inserted words."""

import math
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.models import Classifier, Floats, Instances, Keys, Schedule, key_of, mix, runs_of
from rulestore.models.extractor import FeatureExtractor, bucket
from rulestore.models.permutations import (
    EITHER,
    MAX_MEMBERS,
    Families,
    PairTable,
    best_orders,
    score_order,
)
from rulestore.models.pieces import Pieces
from rulestore.runtime.choices import Part
from rulestore.structures import IntArray

_MOST_ORDERS, _ORDER_MARGIN = 10, 7.0
_MOST_FRAME_ORDERS = 4
_MOST_PAIRS = 1_200_000
#: A stored order has this many bits for each member: its place in the target.
_PLACE_BITS = 4
_HEAD = key_of("\n<head>")


class Arrangement(NamedTuple):
    """A head and its dependents in target order, as rows of the source."""

    nodes: tuple[int, ...]
    #: The same as places in the source order. Empty for a family too wide to be ordered.
    members: tuple[int, ...] = ()
    #: Log probabilities: of the order of every two members, and of the order given the frame.
    order: float = 0.0
    frame: float = 0.0


@dataclass(frozen=True)
class Family:
    """One source head with its dependents, in source order."""

    nodes: list[int]
    table: PairTable
    #: How often the same frame without lemmas took each order.
    seen: dict[tuple[int, ...], int]

    def arrange(self, members: Sequence[int]) -> Arrangement:
        members = tuple(members)
        score = score_order(self.table, members)
        # The pairwise model stands in for the orders that the frame has not shown.
        frame = (self.seen.get(members, 0) + 2 * math.exp(score) + 1e-3) / (
            sum(self.seen.values()) + 2.001
        )
        return Arrangement(
            tuple([self.nodes[member] for member in members]), members, score, math.log(frame)
        )

    def arrangements(self, *, reorder: bool) -> list[Arrangement]:
        """The likeliest orders, best first, or just the source order."""
        if not reorder:
            return [self.arrange(range(len(self.nodes)))]
        orders = [order.members for order in best_orders(self.table, _MOST_ORDERS, _ORDER_MARGIN)]
        orders += [*list(self.seen)[:_MOST_FRAME_ORDERS], tuple(range(len(self.nodes)))]
        found = sorted(map(self.arrange, dict.fromkeys(orders)), key=lambda each: -each.order)
        return [each for each in found if each.order >= found[0].order - _ORDER_MARGIN]


@dataclass(frozen=True, eq=False)
class Reordering:
    #: Each frame without lemmas, with its orders, commonest first. `_members_of` reads an order.
    frames: pl.DataFrame
    pair_classifier: Classifier
    placement_classifier: Classifier

    @cached_property
    def _frame_columns(self) -> list[Keys]:
        return [column.to_numpy() for column in self.frames]

    def families(self, source: FeatureExtractor, without: Set[Part]) -> dict[int, Family]:
        families = Families.of(source, source.rows)
        frames = _frame_keys(source, families)
        instances = _pair_instances(source, families, frames, *families.pairs)
        tables = families.tables(self.pair_classifier.log_probabilities(instances))
        keys, orders, counts = self._frame_columns
        first, sizes = runs_of(keys, frames[list(tables)], 0 if "frames" in without else 30)
        found = {}
        for (head, (nodes, table)), start, size in zip(tables.items(), first, sizes, strict=True):
            run = slice(start, start + size)
            seen = {
                _members_of(order, len(nodes)): count
                for order, count in zip(orders[run].tolist(), counts[run].tolist(), strict=True)
            }
            found[head] = Family(nodes, table, seen)
        return found

    def placements(
        self, source: FeatureExtractor, asked: Sequence[tuple[int, int, bool]]
    ) -> dict[tuple[int, int, bool], list[float]]:
        """For a dependent, and a form inserted before or after its head: the log probabilities
        that the form precedes the dependent, and that it follows."""
        columns = np.array(asked, dtype=np.int64).reshape(-1, 3).T
        scores = self.placement_classifier.log_probabilities(_placement_instances(source, *columns))
        return dict(zip(asked, scores.reshape(-1, 2).tolist(), strict=True))


def _members_of(order: int, size: int) -> tuple[int, ...]:
    """A stored order as the family's members from left to right."""
    return tuple(sorted(range(size), key=lambda at: (order >> _PLACE_BITS * at) % 2**_PLACE_BITS))


def count_frames(pieces: Pieces) -> pl.DataFrame:
    families = Families.of(pieces.source, pieces.source.rows)
    members = np.arange(len(families.head))
    place = np.empty_like(members)
    place[np.lexsort((_positions(pieces, families), families.head))] = members - families.first
    orders = np.zeros(len(pieces.source), dtype=np.int64)
    np.add.at(orders, families.head, place << _PLACE_BITS * (members - families.first))
    heads = np.intersect1d(families.head, pieces.informative)
    return (
        pl.DataFrame({"frame": _frame_keys(pieces.source, families)[heads], "order": orders[heads]})
        .group_by("frame", "order")
        .len("count")
        .filter(pl.col("count").sum().over("frame") > 1)
        .sort("frame", "count", "order", descending=[False, True, False])
    )


def reordering_jobs(pieces: Pieces) -> dict[str, Callable[[], Classifier]]:
    """A job that learns each classifier of `Reordering`."""
    return {"pair": partial(_learn_pairs, pieces), "placement": partial(_learn_placements, pieces)}


def _learn_pairs(pieces: Pieces) -> Classifier:
    source = pieces.source
    families = Families.of(source, source.rows)
    positions, (one, other) = _positions(pieces, families), families.pairs
    usable = np.flatnonzero(np.isin(families.head[one], pieces.informative))
    usable = usable[:: len(usable) // _MOST_PAIRS + 1]
    one, other = one[usable], other[usable]
    instances = _pair_instances(source, families, _frame_keys(source, families), one, other)
    return Classifier.learn(instances, positions[one] > positions[other], Schedule(steps=900_000))


def _learn_placements(pieces: Pieces) -> Classifier:
    source, inserted = pieces.source, np.flatnonzero(pieces.in_insertion)
    inserted = inserted[source.forest.child_counts[pieces.owner[inserted]] < MAX_MEMBERS]
    children = source.forest.children(pieces.owner[inserted])
    inserted = np.repeat(inserted, source.forest.child_counts[pieces.owner[inserted]])
    anchors, positions = pieces.anchor[pieces.owner[inserted]], _subtree_positions(pieces)[children]
    before = inserted < anchors
    usable = ~np.isnan(positions) & ((positions < anchors) == before)
    instances = _placement_instances(
        source, children[usable], pieces.target.form[inserted[usable]], before[usable]
    )
    return Classifier.learn(instances, (inserted > positions)[usable], Schedule(steps=150_000))


def _subtree_positions(pieces: Pieces) -> Floats:
    """Where each subtree lands in the target: its top's anchor, else the mean of its anchors."""
    forest, linked = pieces.source.forest, pieces.anchor >= 0
    counts = forest.fold_up(np.add, linked.astype(np.int64))
    means = forest.fold_up(np.add, pieces.anchor * linked) / np.where(counts, counts, np.nan)
    return np.where(linked, pieces.anchor, means)


def _positions(pieces: Pieces, families: Families) -> Floats:
    """Where each member lands. One that is dropped stays just before the next linked word."""
    own = np.where(pieces.anchor >= 0, pieces.anchor, np.nan)
    is_head = families.node == families.head
    positions = np.where(is_head, own[families.node], _subtree_positions(pieces)[families.node])
    members = pl.DataFrame({"position": positions, "head": families.head}).fill_nan(None)
    position = pl.col("position")
    filled = pl.coalesce(position.backward_fill().over("head"), position.max().over("head"), 0.0)
    return members.select(filled).to_series().to_numpy()


def _member_relations(source: FeatureExtractor, families: Families) -> Keys:
    return np.where(families.node == families.head, _HEAD, source.relation[families.node])


def _frame_keys(source: FeatureExtractor, families: Families) -> Keys:
    """For each head, its part of speech and its family's relations in source order."""
    place = np.arange(len(families.head)) - families.first
    sums = np.zeros(len(source), dtype=np.int64)
    np.add.at(sums, families.head, mix(_member_relations(source, families), place))
    return mix(sums, source.pos)


def _pair_instances(
    source: FeatureExtractor, families: Families, frames: Keys, one: IntArray, other: IntArray
) -> Instances:
    head, node = families.head, families.node
    is_head, side = node == head, np.sign(node - head)
    first, last = (np.where(is_head, node, ends[node]) for ends in (source.first, source.last))
    relations = mix(_member_relations(source, families), side)
    member = {
        "lemma": mix(source.lemma[node], is_head),
        "relation": relations,
        "tag": mix(source.tag[node], is_head),
        "size": mix(np.where(is_head, 0, source.size[node]), source.pos[node]),
        "first": source.form[first],
        "last": source.form[last],
        "before": source.beside(source.pos, -1, first),
        "after": source.beside(source.form, 1, last),
    }
    above = head[one]
    context = {
        "relations": mix(relations[one], relations[other]),
        "gap": mix(bucket(other - one), side[one], side[other]),
        "head": source.lemma[above],
        "head tag": source.tag[above],
        "head relation": source.relation[above],
        "frame": frames[above],
        "family starts": source.form[source.first[above]],
    }
    for name, keys in member.items():
        context |= {f"one {name}": keys[one], f"other {name}": keys[other]}
    return Instances.among_all(context, EITHER)


def _placement_instances(
    source: FeatureExtractor, children: IntArray, forms: Keys, before: Keys
) -> Instances:
    head = source.parent[children]
    word, relation = mix(forms, before), mix(source.relation[children], children < head)
    context = {
        "word": word,
        "word and relation": mix(word, relation),
        "relation": relation,
        "form": source.form[children],
        "tag": source.tag[children],
        "size": source.size[children],
        "first": source.form[source.first[children]],
        "distance": bucket(children - head),
        "head": source.form[head],
        "head tag": source.tag[head],
        "head relation": source.relation[head],
    }
    return Instances.among_all(context, EITHER)
