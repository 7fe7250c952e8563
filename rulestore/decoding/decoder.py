"""From input structures to hypergraphs, on to n-best derivations, and on to trees."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.back_off import back_off_hyperedges, placements_needed
from rulestore.decoding.features import hyperedge_values
from rulestore.decoding.rules import RuleApplier, RuleScorer, RuleSource
from rulestore.hypergraphs import (
    NONE,
    SEARCHES,
    Derivation,
    Hyperedge,
    Hypergraph,
    Placed,
    SearchWeights,
    group_wide_family,
)
from rulestore.models import Floats, NgramModel
from rulestore.models.attachment import TransferredWords
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.feature_transfer import FeatureTransfer
from rulestore.models.inflection import Inflector
from rulestore.models.reordering import Arrangement
from rulestore.models.transfer import TransferModel
from rulestore.runtime.choices import SearchSettings
from rulestore.structures import TOP, Edge, Node, Structure, Treebank

#: The relation of a fragment that hangs from the first one.
REST = "REST"


@dataclass(frozen=True, eq=False)
class TranslationForest:
    """One input with all its possible translations. Nothing here depends on the weights."""

    structure: Structure
    #: The row of the input's first node in its batch. Items and origins are rows of the batch.
    start: int
    graph: Hypergraph
    #: (hyperedges, local features)
    hyperedge_values: Floats


class Hypothesis(NamedTuple):
    forest: TranslationForest
    derivation: Derivation
    #: In the order of `all_features`.
    values: Floats
    score: float


class Decoder:
    def __init__(
        self,
        model: TransferModel,
        rules: RuleSource,
        string_model: NgramModel,
        inflector: Inflector | None,
    ) -> None:
        self._model, self._rules, self._string_model = model, rules, string_model
        self._transfer = FeatureTransfer(model.correspondences, inflector)

    def written_form(self, source: Node) -> str:
        """What an input word is in the text if it is passed through."""
        return source.form or self._model.source_marks.unmarked(source.lemma)

    def prepare(
        self, structures: Sequence[Structure], settings: SearchSettings
    ) -> list[TranslationForest]:
        """The forest of each input of a batch. It does not depend on the other inputs."""
        model, without = self._model, settings.without
        source = FeatureExtractor(Treebank.from_structures(structures))
        nodes = [
            node if node.form else node._replace(form=self.written_form(node))
            for structure in structures
            for node in structure.nodes
        ]
        choices = model.word_choice.choose(source, nodes, self._transfer, without)
        families = model.reordering.families(source, without) if model.has_forms else {}
        stored: dict[int, list[Hyperedge]] = {}
        if "stored-rules" not in without:
            scorer = RuleScorer(model.word_choice, choices, families, model.trust)
            applier = RuleApplier(
                source, nodes, scorer, model.word_choice.lexicon.vocabulary, self._transfer
            )
            stored = applier.hyperedges(self._rules, composed="composed-rules" not in without)
        asked = [
            each
            for head, family in families.items()
            for each in placements_needed(
                [n for n in family.nodes if n != head], choices[head].options
            )
        ]
        placements = model.reordering.placements(source, asked)

        forests = []
        for structure, start in zip(structures, source.treebank.starts.tolist(), strict=True):
            hyperedges: dict[int, list[Hyperedge]] = {}
            for node in reversed(structure.preorder()):
                row = start + node
                if row in families:
                    arrangements = families[row].arrangements(reorder="reordering" not in without)
                else:
                    members = sorted(start + each for each in (node, *structure.children[node]))
                    arrangements = [Arrangement(group_wide_family(row, members, hyperedges))]
                backed_off = back_off_hyperedges(
                    row, choices[row].options, arrangements, placements
                )
                hyperedges[row] = stored.get(row, []) + backed_off
            graph = Hypergraph(hyperedges)
            forests.append(
                TranslationForest(structure, start, graph, hyperedge_values(graph.hyperedges))
            )
        return forests

    def search(
        self, forest: TranslationForest, weights: Floats, settings: SearchSettings, n_best: int
    ) -> list[Hypothesis]:
        """The best translations with distinct words, best first."""
        hyperedge_weights, search_weights = np.split(weights, [forest.hyperedge_values.shape[1]])
        derivations = SEARCHES[settings.search](
            forest.graph,
            forest.hyperedge_values @ hyperedge_weights,
            NgramModel.empty() if "string-model" in settings.without else self._string_model,
            NgramModel.empty()
            if "dependency-model" in settings.without
            else self._model.dependency_model,
            SearchWeights(*search_weights.tolist()),
            settings.beam,
            n_best,
        )
        taken = [derivation.hyperedges for derivation in derivations]
        starts = np.cumsum([0, *map(len, taken[:-1])])
        sums = np.add.reduceat(forest.hyperedge_values[np.concatenate(taken)], starts)
        values = np.column_stack([sums, [derivation[1:] for derivation in derivations]])
        scores = (values @ weights).tolist()
        return [Hypothesis(forest, *each) for each in zip(derivations, values, scores, strict=True)]

    def structures(
        self, hypotheses: Sequence[Hypothesis], settings: SearchSettings
    ) -> list[Structure]:
        """One tree for each hypothesis, with its words in order."""
        attachment = self._model.attachment
        trees = [each.forest.graph.tree(each.derivation) for each in hypotheses]
        drafts = [_draft(*tree) for tree in trees]
        placed = [word for words, _ in trees for word in words]
        source = Treebank.from_structures(each.forest.structure for each in hypotheses)
        target = Treebank.from_structures(drafts)
        shifts = source.starts - [each.forest.start for each in hypotheses]
        words = TransferredWords(
            FeatureExtractor(source),
            FeatureExtractor(target),
            np.array([word.symbol.origin for word in placed]) + shifts[target.sentence_of],
            np.array([word.symbol.inserted for word in placed]),
        )
        reattach = self._model.has_forms and "attachment" not in settings.without
        heads = target.nodes["head"].to_list()
        if reattach:
            heads = attachment.heads(
                words, np.array([word.by_rule for word in placed]), self._model.trust
            )
            target = replace(target, nodes=target.nodes.with_columns(head=pl.Series(heads)))
            words = replace(words, target=FeatureExtractor(target))

        edges = zip(placed, heads, attachment.label(words), strict=True)
        structures = []
        for hypothesis, draft in zip(hypotheses, drafts, strict=True):
            nodes = []
            for node, (word, head, relation) in zip(draft.nodes, edges, strict=False):
                if head == TOP:
                    relation = attachment.relations.top
                elif word.head == NONE and not reattach:
                    relation = REST
                elif word.relation and head == word.head and (word.by_rule or not reattach):
                    relation = word.relation
                nodes.append(node._replace(head=head, relation=relation))
            name = hypothesis.forest.structure.id
            fragment = any(node.relation == REST for node in nodes)
            structures.append(Structure(tuple(nodes), draft.edges, name, None, fragment))
        return structures


def _draft(words: list[Placed], edges: list[Edge]) -> Structure:
    """The tree of a derivation. Of several tops the first stays, and the rest hang from it."""
    top = next(place for place, word in enumerate(words) if word.head == NONE)
    nodes = []
    for place, (symbol, head, _, _) in enumerate(words):
        assert symbol.word is not None
        lemma, pos, features, form, arguments, _, _ = symbol.word
        head = top if head == NONE and place != top else head
        nodes.append(Node(lemma, head, "", pos, features, form, arguments=arguments))
    return Structure(tuple(nodes), tuple(edges))
