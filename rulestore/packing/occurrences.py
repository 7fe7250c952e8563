"""A batch of packed rules as flat lists, for the searches that count rules without listing them."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property

import numpy as np
import polars as pl

from rulestore.packing.packed import SIDES, PackedRules, SideName
from rulestore.packing.rule import Pattern, Rule
from rulestore.structures import BoolArray, Forest, IntArray, Node, Structure, ranked
from rulestore.structures.structure import unchecked_structure

#: A lemma and its dependents' relations: all that a rule says by spelling out one node.
Label = tuple[str, tuple[str, ...]]

#: How many of the roots that are two like leaves stay apart, as examples.
_STAND_INS = 32


class Occurrences:
    """Source and target nodes share one numbering, and roots are numbered as the batch has them.

    A set of the nodes of one pair is a bit set, in which every subtree is a run of bits.
    """

    def __init__(self, packed: PackedRules) -> None:
        self.packed = packed
        source, target = packed.pairs.source, packed.pairs.target
        self.first_target = source.nodes.height
        self._root_rows = (packed.root_rows[0], packed.root_rows[1] + self.first_target)
        self._nodes = pl.concat(
            [side.nodes.select("lemma", "relation") for side in (source, target)]
        )
        above = target.forest.parent
        self._forest = forest = Forest(
            np.concatenate(
                [source.forest.parent, np.where(above < 0, -1, above + self.first_target)]
            )
        )
        self._bits = np.concatenate(
            [
                source.forest.preorder - source.starts[source.sentence_of],
                target.forest.preorder + (source.sizes - target.starts)[target.sentence_of],
            ]
        )
        lemmas, self._lemma_codes = ranked(self._nodes["lemma"])
        relations, self._relation_codes = ranked(self._nodes["relation"])
        self._lemma_numbers = {lemma: number for number, lemma in enumerate(lemmas.to_list())}
        self.lemmas = _shared_strings(lemmas, self._lemma_codes)
        self.relations = _shared_strings(relations, self._relation_codes)
        self.parents = _fast(forest.parent)
        self.bits = _fast(self._bits)
        self.sizes = _fast(forest.subtree_sizes)
        self.root_nodes = tuple(_fast(rows) for rows in self._root_rows)
        self.root_pairs = _fast(packed.roots["pair"].to_numpy().astype(np.int64))

        self._children = _Groups(forest.parent, len(forest))
        self._roots = _Groups(np.concatenate(self._root_rows), len(forest))
        self._labels: list[Label | None] = [None] * len(forest)
        self._structures: dict[tuple[int, int], Structure] = {}

    def children(self, node: int) -> list[int]:
        return self._children[node]

    def roots_of(self, node: int) -> list[int]:
        """The rule roots that the node belongs to."""
        return [number % len(self.root_pairs) for number in self._roots[node]]

    def label(self, node: int) -> Label:
        label = self._labels[node]
        if label is None:
            frame = tuple(sorted([self.relations[child] for child in self._children[node]]))
            label = self._labels[node] = (self.lemmas[node], frame)
        return label

    def subtree(self, node: int) -> int:
        return ((1 << self.sizes[node]) - 1) << self.bits[node]

    def under(self, root: int) -> int:
        """Both subtrees of a rule root."""
        return self.subtree(self.root_nodes[0][root]) | self.subtree(self.root_nodes[1][root])

    def kept_with(self, node: int) -> int:
        """The node, and its partner if the two can only become a variable together."""
        roots, bits = self.roots_of(node), 1 << self.bits[node]
        if len(roots) == 1:
            partner = self.root_nodes[node < self.first_target][roots[0]]
            if len(self._roots[partner]) == 1:
                bits |= 1 << self.bits[partner]
        return bits

    def distinct_roots(self, side: SideName, lemma: str) -> dict[int, int]:
        """The roots with this lemma on one side, but for those of edited pairs, each with a weight.

        The commonest lemmas are mostly leaves on both sides. A few such roots stand for the rest.
        """
        if lemma not in self._lemma_numbers:
            return {}
        rows = self._root_rows[SIDES.index(side)]
        roots = np.flatnonzero(
            (self._lemma_codes[rows] == self._lemma_numbers[lemma]) & self._unedited
        )
        chosen, weights = np.unique(self._stand_ins[roots], return_counts=True)
        return dict(zip(chosen.tolist(), weights.tolist(), strict=True))

    def with_alike(self, roots: Collection[int]) -> set[int]:
        """Some distinct roots, and those that they stand for."""
        return set(np.flatnonzero(np.isin(self._stand_ins, list(roots)) & self._unedited).tolist())

    @cached_property
    def _unedited(self) -> BoolArray:
        return ~self.packed.edited[self.packed.roots["pair"].to_numpy()]

    @cached_property
    def _stand_ins(self) -> IntArray:
        source, target = self._root_rows
        sizes, codes = self._forest.subtree_sizes, self._lemma_codes
        stand_ins = np.arange(len(source))
        leaves = np.flatnonzero((sizes[source] == 1) & (sizes[target] == 1) & self._unedited)
        lemmas = codes[source[leaves]] * len(self._lemma_numbers) + codes[target[leaves]]
        _, first, kind = np.unique(lemmas * _STAND_INS + leaves % _STAND_INS, True, True)
        stand_ins[leaves] = leaves[first[kind]]
        return stand_ins

    def isomorphic(self, root: int) -> tuple[int, ...]:
        """The sets of nodes under a root that no rule type can tell apart by their path."""
        found = []
        waiting = [[nodes[root]] for nodes in self.root_nodes]
        for alike in waiting:
            if len(alike) == 1 and not self._has_isomorphic[alike[0]]:
                continue
            optional = [node for node in alike if self._roots[node]]
            if len(optional) > 1:
                found.append(sum(1 << self.bits[node] for node in optional))
            classes = defaultdict(list)
            for node in alike:
                for child in self._children[node]:
                    classes[self.relations[child], self.label(child)].append(child)
            waiting += classes.values()
        return tuple(found)

    @cached_property
    def _has_isomorphic(self) -> memoryview:
        parent = self._forest.parent
        kinds = self._relation_codes * len(self._lemma_numbers) + self._lemma_codes
        keys = pl.Series(kinds * (len(parent) + 1) + parent)
        is_repeated = keys.is_duplicated().to_numpy() & (parent >= 0)
        return _fast(self._forest.fold_up(np.add, is_repeated.astype(np.int64)))

    def rule(self, root: int, variables: tuple[int, ...]) -> Rule:
        """The rule at a root in which the given roots are variables. It has no features."""
        pair, patterns = self.root_pairs[root], []
        for side, nodes in enumerate(self.root_nodes):
            start, structure = self._skeleton(side, pair)
            names = {nodes[variable] - start: variable for variable in variables}
            patterns.append(Pattern(structure, nodes[root] - start, names))
        return Rule(*patterns)

    def _skeleton(self, side: int, pair: int) -> tuple[int, Structure]:
        treebank = self.packed.pairs.target if side else self.packed.pairs.source
        start = int(treebank.starts[pair]) + side * self.first_target
        if (side, pair) not in self._structures:
            self._structures[side, pair] = unchecked_structure(
                tuple(
                    Node(self.lemmas[row], max(self.parents[row] - start, -1), self.relations[row])
                    for row in range(start, start + treebank.sizes[pair])
                )
            )
        return start, self._structures[side, pair]


class _Groups:
    """For each key, the places in an array that hold it."""

    def __init__(self, keys: IntArray, key_count: int) -> None:
        self._places = _fast(np.argsort(keys, kind="stable"))
        self._bounds = _fast(np.cumsum(np.bincount(keys + 1, minlength=key_count + 1)))

    def __getitem__(self, key: int) -> list[int]:
        return self._places[self._bounds[key] : self._bounds[key + 1]].tolist()


def _fast(values: IntArray) -> memoryview:
    """Indexes nearly as fast as a list, and needs no object for each value."""
    return np.ascontiguousarray(values).data


def _shared_strings(distinct: pl.Series, codes: IntArray) -> list[str]:
    strings: list[str] = np.array(distinct.to_list(), dtype=object)[codes].tolist()
    return strings
