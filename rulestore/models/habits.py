"""Where the target language puts each relation, and how it inflects it. Pinned rules need this."""

import polars as pl

from rulestore.models.extractor import FeatureExtractor
from rulestore.models.permutations import Families
from rulestore.models.words import Tag
from rulestore.structures import Treebank, read_bundle

#: Stands for a head, among the relations of its dependents.
HEAD = "\n"
_USUAL = 0.1


class Habits:
    def __init__(self, sample: Treebank) -> None:
        target, relation = FeatureExtractor(sample), sample.nodes["relation"]
        families = Families.of(target, target.rows)
        members = relation[families.node].set(pl.Series(families.node == families.head), HEAD)
        pairs = pl.DataFrame(
            {name: members[rows] for name, rows in zip("ab", families.pairs, strict=True)}
        )
        self._orders = {
            (one, other): count for one, other, count in pairs.group_by("a", "b").len().iter_rows()
        }
        self._tags: dict[str, dict[Tag, float]] = {}
        counted = sample.nodes.group_by("relation", "pos", "features", maintain_order=True).len()
        for name, pos, features, share in counted.with_columns(
            pl.col("len") / pl.sum("len").over("relation")
        ).iter_rows():
            self._tags.setdefault(name, {})[pos, read_bundle(features)] = share
        below = target.parent >= 0
        edges = pl.DataFrame({"own": relation, "head": target.parent}).filter(below).unique()
        edges = edges.group_by("own", above=pl.lit(relation).gather("head")).len()
        totals = dict(relation.value_counts().iter_rows())
        self._usual = {
            (above, own)
            for own, above, count in edges.iter_rows()
            if count >= _USUAL * totals[above]
        }

    def dependents(self, relation: str) -> frozenset[str] | None:
        """The relations that are usual under a word with this one, if it was ever seen."""
        if relation not in self._tags:
            return None
        return frozenset(own for above, own in self._usual if above == relation)

    def precedes(self, one: str, other: str) -> float | None:
        """The probability, in one family. None if the two were never seen together."""
        first, second = self._orders.get((one, other), 0), self._orders.get((other, one), 0)
        return (first + 0.5) / (first + second + 1) if first or second else None

    def tags(self, relation: str) -> dict[Tag, float] | None:
        return self._tags.get(relation)
