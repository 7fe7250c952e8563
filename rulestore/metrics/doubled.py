"""Words that a translation has twice where no text would."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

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
    def is_one(node: Node) -> bool:
        return is_article(node.pos, node.features)

    heads = Counter(node.head for node in structure.nodes if is_one(node))
    return (
        heads.total()
        - len(heads)
        + sum(
            (is_one(one) and is_one(other) and one.head != other.head)
            or (one.form == other.form and one.form in SEPARATORS)
            for one, other in pairwise(structure.nodes)
            if one.form
        )
    )
