"""The order of each head, its dependents and its inserted words."""

import polars as pl

from rulestore.decoding.features.base import HyperedgeFeature, OrderFeature


class Placement(HyperedgeFeature):
    """The log probability of the places of inserted words among the dependents."""

    name, weight = "placement", 0.6

    def value(self) -> pl.Expr:
        return pl.col("placement")


class PairOrder(OrderFeature):
    """The log probability of the order of every two members of a family."""

    name, weight = "pair_order", 0.7

    def value(self) -> pl.Expr:
        return pl.col("pair_order")


class FrameOrder(OrderFeature):
    """The log probability of a family's order, given its frame without lemmas."""

    name, weight = "frame_order", 0.35

    def value(self) -> pl.Expr:
        return pl.col("frame_order")


class Distortion(OrderFeature):
    """The pairs of family members that leave their source order."""

    name, weight = "distortion", 0.1

    def value(self) -> pl.Expr:
        return pl.col("swaps")
