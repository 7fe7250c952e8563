"""Sentences for structures that have neither an order nor forms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np
import polars as pl

from rulestore.generation.surface import Surface
from rulestore.hypergraphs import (
    NONE,
    SEARCHES,
    Hypergraph,
    SearchWeights,
    Symbol,
    group_wide_family,
)
from rulestore.models import Classifier, NgramModel, key_of
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.inflection import Inflector
from rulestore.models.permutations import PairOrders, members_of
from rulestore.models.vocabulary import Vocabulary
from rulestore.models.word_order import pair_orders
from rulestore.models.words import TargetWord
from rulestore.structures import TOP, Edge, IntArray, Node, Structure, Treebank

_MOST_ORDERS, _ORDER_MARGIN, _BEAM = 30, 9.0, 100
#: Weights beside the order model's, which is 1.
_STRING_WEIGHT, _FORM_WEIGHT, _SOURCE_ORDER_WEIGHT = 0.8, 0.4, 0.4

#: By the row of each head: the score of each order, and its rows from left to right.
_Orders = dict[int, list[tuple[float, list[int]]]]


@dataclass(frozen=True, eq=False)
class GenerationModel:
    affixes: pl.DataFrame
    surface: Surface
    word_order: Classifier
    string_model: NgramModel


class Generator:
    def __init__(self, model: GenerationModel, vocabulary: Vocabulary) -> None:
        self.model = model
        self.inflector = Inflector(vocabulary, model.affixes)
        self._vocabulary = vocabulary

    def generate(
        self,
        structures: Sequence[Structure],
        origins: Sequence[Sequence[int]] | None = None,
        kept: Sequence[Mapping[int, str]] | None = None,
    ) -> list[Structure]:
        """Each structure with its nodes in word order, their forms and its text.

        `origins` gives each node's place in the source sentence, or -1, as a hint to the order.
        `kept` gives the forms of the nodes that are not to be inflected.
        """
        target = Treebank.from_structures(structures)
        pairs = pair_orders(self.model.word_order, FeatureExtractor(target))
        if origins is not None:
            _favour_source_order(pairs, np.array([at for sentence in origins for at in sentence]))
        heads, found = pairs.best(_MOST_ORDERS, _ORDER_MARGIN)
        orders: _Orders = {}
        scores = pairs.score(heads, found)[0].tolist()
        for head, order, score in zip(heads.tolist(), found.tolist(), scores, strict=True):
            nodes = pairs.families.nodes(head)
            orders.setdefault(head, []).append(
                (score, [nodes[at] for at in members_of(order, len(nodes))])
            )
        sentences = zip(structures, target.starts.tolist(), kept or repeat({}), strict=False)
        return [self._sentence(*each, orders) for each in sentences]

    def write(self, structure: Structure) -> Structure:
        """A structure in word order, with all its forms, tokens and spaces, and its text."""
        nodes = tuple(n if n.form else n._replace(form=self._form(n)) for n in structure.nodes)
        return self.model.surface.write(replace(structure, nodes=nodes))

    def text(self, words: Sequence[TargetWord]) -> str:
        tags = [(word.pos, word.features) for word in words]
        return self.model.surface.text(list(map(self._form, words)), tags)

    def _form(self, word: TargetWord | Node) -> str:
        return word.form or self._vocabulary.marks.unmarked(word.lemma)

    def _sentence(
        self, structure: Structure, start: int, kept: Mapping[int, str], orders: _Orders
    ) -> Structure:
        items: list[list[list[Symbol]]] = []
        item_of: dict[int, int] = {}
        scores, forms = list[float](), list[str]()
        for head in reversed(structure.preorder()):
            if start + head in orders:
                ways = [
                    (score, [item_of.get(row - start, NONE) for row in rows])
                    for score, rows in orders[start + head]
                ]
            else:
                family = [
                    item_of.get(each, NONE) for each in sorted([head, *structure.children[head]])
                ]
                groups: list[list[int]] = []
                ways = [(0.0, group_wide_family(NONE, family, groups, len(items)))]
                items += [[list(map(Symbol, group))] for group in groups]
                scores += [0.0] * len(groups)
            node, item_of[head] = structure.nodes[head], len(items)
            items.append([])
            inflected = self.inflector.forms(node.lemma, node.pos, node.features)
            for form, form_score in [(kept[head], 0.0)] if head in kept else inflected:
                word = Symbol(form=key_of(form.lower()), lemma=1, word=len(forms), origin=head)
                forms.append(form)
                for score, members in ways:
                    items[-1].append([word if each == NONE else Symbol(each) for each in members])
                    scores.append(score + _FORM_WEIGHT * form_score)

        graph = Hypergraph.of(items)
        models = self.model.string_model, NgramModel.empty()
        weights = SearchWeights(_STRING_WEIGHT, 0, 0)
        best = SEARCHES["bottom-up"](graph, np.array(scores), *models, weights, _BEAM, 1)
        words = map(Symbol._make, graph.symbols[graph.yields(best.hyperedges).symbol].tolist())
        in_order = _in_order(structure, {each.origin: forms[each.word] for each in words})
        return self.model.surface.write(in_order)


def _favour_source_order(pairs: PairOrders, places: IntArray) -> None:
    one, other = (places[pairs.families.node[members]] for members in pairs.families.pairs)
    known = np.flatnonzero((np.minimum(one, other) >= 0) & (one != other))
    pairs.scores[known, (one < other)[known].astype(int)] -= _SOURCE_ORDER_WEIGHT


def _in_order(structure: Structure, forms: dict[int, str]) -> Structure:
    places = {TOP: TOP} | {node: place for place, node in enumerate(forms)}
    nodes = (structure.nodes[node]._replace(form=form) for node, form in forms.items())
    return replace(
        structure,
        nodes=tuple(node._replace(head=places[node.head]) for node in nodes),
        edges=tuple(
            Edge(places[head], places[below], name) for head, below, name in structure.edges
        ),
    )
