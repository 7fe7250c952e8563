"""Two searches for the best derivations in a hypergraph of steps, under one model."""

from rulestore.decoding.search.cube_pruning import search_bottom_up
from rulestore.decoding.search.hypergraph import (
    NONE,
    Derivation,
    Evidence,
    Hypergraph,
    Placed,
    SearchWeights,
    Step,
    Symbol,
)
from rulestore.decoding.search.stacks import search_top_down

SEARCHES = {"bottom-up": search_bottom_up, "top-down": search_top_down}

__all__ = [
    "NONE",
    "SEARCHES",
    "Derivation",
    "Evidence",
    "Hypergraph",
    "Placed",
    "SearchWeights",
    "Step",
    "Symbol",
]
