"""Sentences for structures that have neither an order nor forms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, repeat

import numpy as np
import polars as pl

from rulestore.generation.surface import Surface
from rulestore.hypergraphs import (
    NONE,
    SEARCHES,
    Hyperedge,
    Hypergraph,
    SearchWeights,
    Symbol,
    group_wide_family,
)
from rulestore.models import Classifier, NgramModel
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.inflection import Inflector
from rulestore.models.permutations import Order, PairTable, best_orders
from rulestore.models.vocabulary import Vocabulary
from rulestore.models.word_order import order_tables
from rulestore.models.words import TargetWord, make_word
from rulestore.structures import TOP, Edge, Node, Structure, Treebank

_MOST_ORDERS, _ORDER_MARGIN, _BEAM = 30, 9.0, 100
#: Weights beside the order model's, which is 1.
_STRING_WEIGHT, _FORM_WEIGHT, _SOURCE_ORDER_WEIGHT = 0.8, 0.4, 0.4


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
        tables = order_tables(self.model.word_order, FeatureExtractor(target))
        if origins is not None:
            places = [place for sentence in origins for place in sentence]
            for nodes, table in tables.values():
                _favour_source_order(table, [places[node] for node in nodes])
        sentences = zip(structures, target.starts.tolist(), kept or repeat({}), strict=False)
        return [self._sentence(*each, tables) for each in sentences]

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
        self,
        structure: Structure,
        start: int,
        kept: Mapping[int, str],
        tables: dict[int, tuple[list[int], PairTable]],
    ) -> Structure:
        hyperedges: dict[int, list[Hyperedge]] = {}
        scores: dict[int, list[float]] = {}
        for head in reversed(structure.preorder()):
            if start + head in tables:
                rows, table = tables[start + head]
                orders = [
                    Order(score, tuple(rows[member] - start for member in members))
                    for score, members in best_orders(table, _MOST_ORDERS, _ORDER_MARGIN)
                ]
            else:
                family = sorted([head, *structure.children[head]])
                orders = [Order(0.0, group_wide_family(head, family, hyperedges))]
            node = structure.nodes[head]
            hyperedges[head], scores[head] = [], []
            inflected = self.inflector.forms(node.lemma, node.pos, node.features)
            for form, form_score in [(kept[head], 0.0)] if head in kept else inflected:
                word = Symbol(NONE, NONE, make_word(node.lemma, None, (), form), None, head)
                for score, members in orders:
                    symbols = (word if each == head else Symbol(each, NONE) for each in members)
                    hyperedges[head].append(Hyperedge(tuple(symbols)))
                    scores[head].append(score + _FORM_WEIGHT * form_score)

        graph = Hypergraph(hyperedges)
        (best,) = SEARCHES["bottom-up"](
            graph,
            np.array([score for item in hyperedges for score in scores.get(item, [0.0])]),
            self.model.string_model,
            NgramModel.empty(),
            SearchWeights(_STRING_WEIGHT, 0, 0),
            _BEAM,
            1,
        )
        forms = {each.origin: each.word.form for each in graph.words(best) if each.word}
        return self.model.surface.write(_in_order(structure, forms))


def _favour_source_order(table: PairTable, places: list[int]) -> None:
    for one, other in combinations(range(len(places)), 2):
        if min(places[one], places[other]) >= 0 and places[one] != places[other]:
            earlier, later = sorted((one, other), key=places.__getitem__)
            table[later][earlier] -= _SOURCE_ORDER_WEIGHT


def _in_order(structure: Structure, forms: dict[int, str | None]) -> Structure:
    places = {TOP: TOP} | {node: place for place, node in enumerate(forms)}
    nodes = (structure.nodes[node]._replace(form=form) for node, form in forms.items())
    return replace(
        structure,
        nodes=tuple(node._replace(head=places[node.head]) for node in nodes),
        edges=tuple(
            Edge(places[head], places[below], name) for head, below, name in structure.edges
        ),
    )
