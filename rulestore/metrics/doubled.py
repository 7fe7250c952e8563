"""Words that a translation has twice where no text would."""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from rulestore.metrics.base import Metric, Score
from rulestore.structures import Node, Structure
from rulestore.structures.word_classes import SEPARATORS, is_article


class DoubledWords(Metric[Structure]):
    """The second of two articles or commas in a row, and the second article of one head."""

    name = "doubled_words"

    def statistics(self, outputs: Iterable[Structure], reference: Structure) -> list[int]:
        return list(map(_doubled, outputs))

    def score(self, statistics: Sequence[int]) -> Score:
        return Score(sum(statistics), "")


def _doubled(structure: Structure) -> int:
    nodes = structure.nodes
    articles = [at for at, node in enumerate(nodes) if is_article(node.pos, node.features)]
    seconds = {
        other
        for one, other in combinations(articles, 2)
        if nodes[one].head == nodes[other].head or (other == one + 1 and nodes[one].form)
        if _are_rivals(nodes[one], nodes[other])
    }
    commas = (one.form == other.form and one.form in SEPARATORS for one, other in pairwise(nodes))
    return len(seconds) + sum(commas)


def _are_rivals(one: Node, other: Node) -> bool:
    """Some treebanks tag "all" as an article too, but do not call it definite or indefinite."""
    are_marked = all("Definite" in dict(each.features) for each in (one, other))
    return are_marked or one.lemma.lower() == other.lemma.lower()
