"""The order of each head, its dependents and its inserted words."""

from functools import lru_cache
from itertools import combinations

from rulestore.decoding.features.base import HyperedgeFeature, OrderFeature
from rulestore.hypergraphs import Hyperedge
from rulestore.models.reordering import Arrangement


class Placement(HyperedgeFeature):
    """The log probability of the places of inserted words among the dependents."""

    name, weight = "placement", 0.6

    def value(self, hyperedge: Hyperedge) -> float:
        return hyperedge.placement


class PairOrder(OrderFeature):
    """The log probability of the order of every two members of a family."""

    name, weight = "pair_order", 0.7

    def value(self, arrangement: Arrangement) -> float:
        return arrangement.order


class FrameOrder(OrderFeature):
    """The log probability of a family's order, given its frame without lemmas."""

    name, weight = "frame_order", 0.35

    def value(self, arrangement: Arrangement) -> float:
        return arrangement.frame


class Distortion(OrderFeature):
    """The pairs of family members that leave their source order."""

    name, weight = "distortion", 0.1

    def value(self, arrangement: Arrangement) -> float:
        return _inversions(arrangement.members)


@lru_cache(1 << 14)
def _inversions(members: tuple[int, ...]) -> int:
    return sum(one > other for one, other in combinations(members, 2))
