"""A batch of inputs with all their possible translations. Nothing here depends on the weights."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rulestore.decoding.back_off import Members
from rulestore.decoding.features import hyperedge_values
from rulestore.decoding.hyperedges import AppliedRule, Hyperedges
from rulestore.decoding.listed import Listed
from rulestore.decoding.pins import Steering
from rulestore.hypergraphs import NONE, Hypergraph, Yields
from rulestore.hypergraphs.hypergraph import FORM, ITEM, LEMMA, WORD
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.labels import FORM_KEY, LEMMA_KEY
from rulestore.models.sentence_models import SentenceModels
from rulestore.structures import IntArray, Structure, ranges


class TranslationForests:
    """Hyperedges are numbered through the batch, and each graph has a run of them."""

    def __init__(
        self,
        structures: Sequence[Structure],
        inputs: Inputs,
        steering: Steering,
        members: Members,
        kinds: Sequence[Hyperedges],
    ) -> None:
        self.structures, self.inputs, self.steering = structures, inputs, steering
        self._kinds = kinds = [each for each in kinds if len(each.item)]
        source = inputs.source
        # A group comes after the dependents of its head, and after the groups that it holds.
        heads = np.append(source.rows, members.group_heads).astype(np.int64)
        is_row, sentence = heads == np.arange(len(heads)), source.treebank.sentence_of[heads]
        #: The source row of each item, or a number past them all.
        self.items = np.lexsort((is_row, -source.forest.preorder[heads], sentence))
        rank = np.argsort(self.items)
        first_items = np.searchsorted(sentence[self.items], np.arange(len(structures) + 1))

        item, sizes = (
            np.concatenate([getattr(each, name) for each in kinds]) for name in ("item", "sizes")
        )
        self._order = order = np.argsort(rank[item], kind="stable")
        self.item_of_hyperedge: IntArray = item[order]
        #: (hyperedges, local features)
        self.values = np.concatenate([hyperedge_values(each) for each in kinds])[order]
        every = np.concatenate([each.symbols for each in kinds])
        self.symbols = symbols = every[ranges((np.cumsum(sizes) - sizes)[order], sizes[order])]
        words = np.flatnonzero(symbols[:, ITEM] == NONE)
        keys, word = inputs.labels.distinct_columns(symbols[words, WORD])
        symbols[words, FORM], symbols[words, LEMMA] = keys[word, FORM_KEY], keys[word, LEMMA_KEY]
        symbols[:, ITEM] = np.append(rank - first_items[sentence], NONE)[symbols[:, ITEM]]

        starts = np.append(0, np.cumsum(sizes[order]))
        item_starts = np.searchsorted(rank[item[order]], np.arange(len(rank) + 1))
        #: For each input, and past the last: its first item, hyperedge and symbol.
        self.first_items, self.first_hyperedges = first_items, item_starts[first_items]
        self.first_symbols = starts[self.first_hyperedges]
        self.graphs = []
        for start, end in pairwise(first_items.tolist()):
            own = starts[item_starts[start] : item_starts[end] + 1]
            bounds = item_starts[start : end + 1]
            self.graphs.append(
                Hypergraph(symbols[own[0] : own[-1]], own - own[0], bounds - bounds[0])
            )

    def made_of(self, hyperedge: int) -> tuple[Hyperedges, int]:
        """Those of its kind, and its place among them."""
        place = int(self._order[hyperedge])
        for kind in self._kinds:
            if place < len(kind.item):
                break
            place -= len(kind.item)
        return kind, place

    def applied(self, hyperedge: int) -> AppliedRule | None:
        kind, place = self.made_of(hyperedge)
        return kind.applied[place] if kind.applied else None

    def listed(self, taken: Sequence[IntArray], networks: SentenceModels | None = None) -> Listed:
        """For each input, some derivations in its own graph."""
        parts = []
        for graph, first, own in zip(self.graphs, self.first_symbols, taken, strict=False):
            symbol, edge, *rest = graph.yields(own)
            parts.append((symbol + first, np.where(edge == NONE, NONE, edge + first), *rest))
        yields = Yields(*map(np.concatenate, zip(*parts, strict=True)))
        return Listed(self.inputs.source, self.inputs.labels, self.symbols, yields, networks)
