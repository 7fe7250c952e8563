"""Target order for the pieces under each source head, and places for inserted words."""

from collections.abc import Callable, Set
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from rulestore.models import Classifier, Floats, Instances, Keys, Schedule, key_of, mix, runs_of
from rulestore.models.extractor import FeatureExtractor, bucket
from rulestore.models.keys import distinct_rows
from rulestore.models.permutations import (
    EITHER,
    MAX_MEMBERS,
    PLACE_BITS,
    UNCHANGED,
    Families,
    PairOrders,
)
from rulestore.models.pieces import Pieces
from rulestore.runtime.choices import Part
from rulestore.structures import IntArray, ranges

_MOST_ORDERS, _ORDER_MARGIN = 10, 7.0
_MOST_FRAME_ORDERS = 4
_MOST_PAIRS = 1_200_000
_HEAD = key_of("\n<head>")


@dataclass(frozen=True, eq=False)
class Orders:
    """The orders that the families of a batch may take."""

    pairs: PairOrders
    #: The `head`, `order` and `count` of those that the same frames without lemmas took.
    seen: pl.DataFrame

    @classmethod
    def none(cls) -> "Orders":
        """For a target side that has no word order."""
        empty = np.zeros(0, np.int64)
        seen = pl.DataFrame(dict.fromkeys(["head", "order", "count"], empty))
        return cls(PairOrders(Families(empty, empty), np.zeros((0, 2), np.float32)), seen)

    def scored(self, heads: IntArray, orders: IntArray) -> pl.DataFrame:
        """With log probabilities: of the order of every two members, and given the frame."""
        score, swaps = self.pairs.score(heads, orders)
        asked = pl.DataFrame({"head": heads, "order": orders, "pair_order": score, "swaps": swaps})
        totals = self.seen.group_by("head").agg(total=pl.sum("count"))
        asked = asked.join(self.seen, ["head", "order"], "left", maintain_order="left")
        asked = asked.join(totals, "head", "left", maintain_order="left").fill_null(0)
        # The pairwise model stands in for the orders that the frame has not shown.
        share = (pl.col("count") + 2 * pl.col("pair_order").exp() + 1e-3) / (
            pl.col("total") + 2.001
        )
        return asked.with_columns(frame_order=share.log()).drop("count", "total")

    def likeliest(self, *, reorder: bool) -> pl.DataFrame:
        """By head, best first; or just the source order."""
        families = self.pairs.families
        unchanged = families.heads, UNCHANGED[families.sizes(families.heads)]
        if not reorder:
            return self.scored(*unchanged)
        common = self.seen.filter(pl.int_range(pl.len()).over("head") < _MOST_FRAME_ORDERS)
        parts: list[Any] = [
            self.pairs.best(_MOST_ORDERS, _ORDER_MARGIN),
            common["head", "order"].to_numpy().T,
            unchanged,
        ]
        every = np.concatenate(parts, axis=1).T
        found, score = self.scored(*every[distinct_rows(every)[0]].T), pl.col("pair_order")
        found = found.sort("head", "pair_order", descending=[False, True], maintain_order=True)
        return found.filter(score >= score.first().over("head") - _ORDER_MARGIN)


@dataclass(frozen=True, eq=False)
class Reordering:
    #: Each frame without lemmas, with its orders, commonest first.
    frames: pl.DataFrame
    pair_classifier: Classifier
    placement_classifier: Classifier

    def orders(self, source: FeatureExtractor, without: Set[Part]) -> Orders:
        families = Families.of(source, source.rows)
        frames = _frame_keys(source, families)
        instances = _pair_instances(source, families, frames, *families.pairs)
        scores = self.pair_classifier.log_probabilities(instances).reshape(-1, 2)
        most = 0 if "frames" in without else 30
        first, sizes = runs_of(self.frames["frame"].to_numpy(), frames[families.heads], most)
        seen = self.frames[ranges(first, sizes)].select("order", pl.col("count").cast(pl.Int64))
        return Orders(
            PairOrders(families, scores), seen.with_columns(head=np.repeat(families.heads, sizes))
        )

    def placements(
        self, source: FeatureExtractor, children: IntArray, forms: Keys, before: IntArray
    ) -> Floats:
        """(asked, 2): for a dependent, and a form inserted before or after its head, the log
        probabilities that the form precedes the dependent, and that it follows."""
        instances = _placement_instances(source, children, forms, before)
        return self.placement_classifier.log_probabilities(instances).reshape(-1, 2)


def count_frames(pieces: Pieces) -> pl.DataFrame:
    families = Families.of(pieces.source, pieces.source.rows)
    members = np.arange(len(families.head))
    place = np.empty_like(members)
    place[np.lexsort((_positions(pieces, families), families.head))] = members - families.first
    orders = np.zeros(len(pieces.source), dtype=np.int64)
    np.add.at(orders, families.head, place << PLACE_BITS * (members - families.first))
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
    return Classifier.learn(instances, positions[one] > positions[other], Schedule(2_700_000, 64))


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
    return Classifier.learn(instances, (inserted > positions)[usable], Schedule(450_000, 64))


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
