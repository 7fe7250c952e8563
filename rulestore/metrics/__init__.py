"""Scores of links, trees and strings against references. Each metric has a file of its own."""

from rulestore.metrics.base import Metric, Score, all_metrics
from rulestore.metrics.links import link_matches, strict_link_matches
