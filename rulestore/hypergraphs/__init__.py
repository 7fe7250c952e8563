"""Two searches for the best derivations in a hypergraph, with both language models."""

from rulestore.hypergraphs.cube_pruning import search_bottom_up
from rulestore.hypergraphs.hypergraph import (
    NONE,
    Derivations,
    Hypergraph,
    SearchWeights,
    Symbol,
    Yields,
    group_wide_family,
)
from rulestore.hypergraphs.stacks import search_top_down

SEARCHES = {"bottom-up": search_bottom_up, "top-down": search_top_down}
