"""Scores of links, trees and strings against references."""

from rulestore.metrics.links import link_matches
from rulestore.metrics.matches import Matches
from rulestore.metrics.trees import tree_accuracy, tree_matches
from rulestore.metrics.triples import triple_f1, triple_matches

__all__ = [
    "Matches",
    "link_matches",
    "tree_accuracy",
    "tree_matches",
    "triple_f1",
    "triple_matches",
]
