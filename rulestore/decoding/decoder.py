"""From input structures to hypergraphs, and on to the best derivations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rulestore.decoding.back_off import Members, back_off_hyperedges
from rulestore.decoding.features import sentence_values
from rulestore.decoding.forests import TranslationForests
from rulestore.decoding.pins import steer
from rulestore.decoding.rules.application import stored_hyperedges
from rulestore.decoding.rules.book import RuleBook
from rulestore.decoding.rules.remembered import remembered_hyperedges
from rulestore.hypergraphs import NONE, SEARCHES, SearchWeights
from rulestore.models import Floats, NgramModel
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.feature_transfer import FeatureTransfer
from rulestore.models.inflection import Inflector
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.labels import Labels, predeterminers
from rulestore.models.reordering import Orders
from rulestore.models.transfer import TransferModel
from rulestore.runtime.choices import SearchSettings
from rulestore.structures import IntArray, Node, Structure, Treebank

#: How many of the search's best translations the features of whole sentences rank again.
_RANKED, _RANKED_WITHOUT_NETWORKS = 100, 10


class NBest(NamedTuple):
    """One input's translations with distinct words, best first."""

    #: (translations, items): the hyperedges of each in its own graph, and then `NONE`.
    hyperedges: IntArray
    #: (translations, features), in the order of `all_features`.
    values: Floats
    scores: Floats

    def take(self, rows: IntArray | slice) -> "NBest":
        return NBest(self.hyperedges[rows], self.values[rows], self.scores[rows])


class Decoder:
    def __init__(
        self, model: TransferModel, string_model: NgramModel, inflector: Inflector | None
    ) -> None:
        self.model, self._string_model = model, string_model
        self._transfer = FeatureTransfer(model.correspondences, inflector)
        self._predeterminers = predeterminers(model.word_choice.lexicon.vocabulary, string_model)

    def written_form(self, source: Node) -> str:
        """What an input word is in the text if it is passed through."""
        return source.form or self.model.source_marks.unmarked(source.lemma)

    def prepare(
        self, book: RuleBook, structures: Sequence[Structure], settings: SearchSettings
    ) -> TranslationForests:
        """An input's forest does not depend on the other inputs of its batch."""
        model, without = self.model, settings.without
        source = FeatureExtractor(Treebank.from_structures(structures))
        nodes = [
            node if node.form else node._replace(form=self.written_form(node))
            for structure in structures
            for node in structure.nodes
        ]
        labels = Labels(model.word_choice.lexicon.vocabulary, self._predeterminers)
        steering = steer(book, source, nodes, labels.vocabulary, self._transfer)
        inputs = Inputs(source, nodes, book, steering.demands, labels, self._transfer, without)
        choices = model.word_choice.choose(inputs)
        orders = (
            steering.reordered(model.reordering.orders(source, without))
            if model.has_forms
            else Orders.none()
        )
        members = Members.of(source)
        likeliest = orders.likeliest(reorder="reordering" not in without)
        kinds = [
            back_off_hyperedges(inputs, choices.options, likeliest, members, model.reordering),
            members.group_hyperedges(),
        ]
        if "stored-rules" not in without:
            kinds.insert(0, stored_hyperedges(book, inputs, choices, orders, model))
            if "stored-sentences" not in without:
                kinds.insert(
                    0, remembered_hyperedges(book, inputs, steering.reshaped, choices.options)
                )
        return TranslationForests(structures, inputs, steering, members, kinds)

    def search(
        self, forests: TranslationForests, weights: Floats, settings: SearchSettings, n_best: int
    ) -> list[NBest]:
        without, local = settings.without, forests.values.shape[1]
        networks = None if "networks" in without else self.model.networks
        models = (
            NgramModel.empty() if "string-model" in without else self._string_model,
            NgramModel.empty() if "dependency-model" in without else self.model.dependency_model,
            SearchWeights(*weights[local : local + len(SearchWeights._fields)].tolist()),
        )
        beam = max(settings.beam, 2 * n_best)
        ranked = max(n_best, _RANKED if networks else _RANKED_WITHOUT_NETWORKS)
        scores = forests.values @ weights[:local]
        taken, parts = [], []
        for graph, first in zip(forests.graphs, forests.first_hyperedges, strict=False):
            own = slice(first, first + graph.item_starts[-1])
            found = SEARCHES[settings.search](graph, scores[own], *models, beam, ranked)
            taken.append(found.hyperedges)
            parts.append(np.hstack([_sums(forests.values[own], found.hyperedges), found.values]))
        values = np.hstack(
            [np.concatenate(parts), sentence_values(forests.listed(taken, networks))]
        )
        lists = []
        for hyperedges, own_values in zip(
            taken, np.split(values, np.cumsum(list(map(len, taken)))), strict=False
        ):
            found_scores = own_values @ weights
            best = np.argsort(-found_scores, kind="stable")[:n_best]
            lists.append(NBest(hyperedges, own_values, found_scores).take(best))
        return lists


def _sums(values: Floats, taken: IntArray) -> Floats:
    """(derivations, features). Their hyperedges are mostly the same few."""
    used = np.flatnonzero(np.bincount(taken[taken != NONE]))
    takes = np.zeros((len(taken), len(used) + 1))
    takes[
        np.arange(len(taken))[:, None], np.where(taken == NONE, -1, np.searchsorted(used, taken))
    ] = 1
    return takes[:, :-1] @ values[used]
