"""What the learned models may know about each node of a treebank, as columns of keys."""

from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from rulestore.models import END, START, Bags, Keys, key_of, keys_of, mix
from rulestore.models.words import Tag
from rulestore.structures import Features, IntArray, Treebank, read_bundle

_SIZE_STEPS = np.array([1, 2, 3, 4, 5, 7, 10, 15])


@lru_cache(maxsize=1 << 14)
def tag_key(pos: str | None, features: Features) -> int:
    return key_of(repr((pos, features)))


def feature_keys(features: Features) -> list[int]:
    return [key_of(f"{name}={value}") for name, value in features]


def bucket(sizes: IntArray) -> Keys:
    """A signed size or distance: exact when small, rough when large, and never `ABSENT`."""
    return np.sign(sizes) * np.searchsorted(_SIZE_STEPS, np.abs(sizes), side="right") + 100


class FeatureExtractor:
    """Lemmas and forms are in lower case. A node without a form has its lemma for one."""

    def __init__(self, treebank: Treebank) -> None:
        self.treebank = treebank
        self.forest = treebank.forest
        self.parent = self.forest.parent
        self.rows = np.arange(len(self.parent))
        nodes = treebank.nodes
        self._forms = nodes["form"].fill_null(nodes["lemma"]).str.to_lowercase()
        self.lemma = keys_of(nodes["lemma"].str.to_lowercase())
        self.form = keys_of(self._forms)
        self.relation = keys_of(nodes["relation"])
        self.pos = keys_of(nodes["pos"].fill_null(""))

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def _tags(self) -> tuple[list[Tag], IntArray]:
        nodes = self.treebank.nodes
        both = mix(self.pos, keys_of(nodes["features"]))
        _, first, tag_of = np.unique(both, return_index=True, return_inverse=True)
        distinct = nodes.select("pos", "features")[first].iter_rows()
        return [(pos, read_bundle(bundle)) for pos, bundle in distinct], tag_of

    @cached_property
    def tag(self) -> Keys:
        """The part of speech together with all the features."""
        tags, tag_of = self._tags
        return np.array([tag_key(*tag) for tag in tags], dtype=np.int64)[tag_of]

    @cached_property
    def features(self) -> Bags:
        tags, tag_of = self._tags
        return Bags.of([feature_keys(features) for _, features in tags])[tag_of]

    @cached_property
    def ending(self) -> Keys:
        return keys_of(self._forms.str.tail(3))

    @cached_property
    def first(self) -> IntArray:
        """The first row of each node's subtree."""
        return self.forest.fold_up(np.minimum, self.rows)

    @cached_property
    def last(self) -> IntArray:
        return self.forest.fold_up(np.maximum, self.rows)

    @cached_property
    def size(self) -> Keys:
        return bucket(self.forest.subtree_sizes)

    @cached_property
    def top(self) -> IntArray:
        """The row of the top of each node's tree."""
        return np.flatnonzero(self.parent < 0)[self.treebank.sentence_of]

    def below(self, column: Keys) -> Bags:
        """A column's values at each node's children."""
        return Bags.end_to_end(column[self.forest.children(self.rows)], self.forest.child_counts)

    @cached_property
    def dependent_relations(self) -> Keys:
        """The relations of each node's dependents, in no order: its frame without a lemma."""
        return mix(self.sum_over_children(mix(self.relation, 1)), 1)

    def sum_over_children(self, values: Keys) -> Keys:
        sums = np.zeros(len(self), dtype=np.int64)
        below = self.parent >= 0
        np.add.at(sums, self.parent[below], values[below])
        return sums

    def beside(self, column: Keys, offset: int, rows: IntArray | None = None) -> Keys:
        """A column's value some words to the left or right, within the sentence."""
        rows = self.rows if rows is None else rows
        place = self.treebank.node_numbers[rows] + offset
        inside = (place >= 0) & (place < self.treebank.sizes[self.treebank.sentence_of[rows]])
        return np.where(
            inside, column[np.where(inside, rows + offset, 0)], START if offset < 0 else END
        )

    def above(self, column: Keys) -> Keys:
        """A column's value at each node's parent."""
        return np.where(self.parent < 0, START, column[self.parent])

    @cached_property
    def surroundings(self) -> dict[str, Keys | Bags]:
        """A node with its neighbours in the tree and in the sentence."""
        return {
            "lemma": self.lemma,
            "form": self.form,
            "ending": self.ending,
            "pos": self.pos,
            "features": self.features,
            "relation": mix(self.relation, self.parent < self.rows),
            "frame": self.dependent_relations,
            "previous": self.beside(self.form, -1),
            "next": self.beside(self.form, 1),
            "second previous": self.beside(self.lemma, -2),
            "second next": self.beside(self.lemma, 2),
            "third next": self.beside(self.lemma, 3),
            "previous pos": self.beside(self.pos, -1),
            "next tag": self.beside(self.tag, 1),
            "parent": self.above(self.lemma),
            "parent tag": self.above(self.tag),
            "parent relation": self.above(self.relation),
            "grandparent": self.above(self.above(self.lemma)),
            "children": self.below(self.lemma),
            "child relations": self.below(mix(self.relation, self.parent < self.rows)),
            "before phrase": self.beside(self.form, -1, self.first),
            "after phrase": self.beside(self.form, 1, self.last),
            "top": self.form[self.top],
        }

    def surroundings_of(self, rows: IntArray) -> dict[str, Keys | Bags]:
        return {name: keys[rows] for name, keys in self.surroundings.items()}


def has_forms(treebank: Treebank) -> bool:
    """Whether most nodes have a word form, and so a word order."""
    forms: pl.Series = treebank.nodes["form"]
    return 2 * forms.null_count() < len(forms)
