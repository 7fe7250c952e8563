"""From input structures to hypergraphs, on to n-best derivations, and on to trees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.attachment import Transferred
from rulestore.decoding.backoff import Arrangement, back_off_steps, placements_needed
from rulestore.decoding.facts import Facts
from rulestore.decoding.feature_transfer import FeatureTransfer
from rulestore.decoding.features import STEP_FEATURES, step_values
from rulestore.decoding.learning import Floats, NgramModel
from rulestore.decoding.model import TransferModel
from rulestore.decoding.permutations import group_wide_family
from rulestore.decoding.rules import RuleApplier, RuleScorer, RuleSource
from rulestore.decoding.search import (
    NONE,
    SEARCHES,
    Derivation,
    Hypergraph,
    Placed,
    SearchWeights,
    Step,
)
from rulestore.decoding.words import Inflect
from rulestore.runtime.choices import Settings
from rulestore.structures import TOP, Edge, Node, Structure, Treebank

#: The relation of a fragment that hangs from the first one.
REST = "REST"


@dataclass(frozen=True, eq=False)
class Problem:
    """One input with all its possible translations. Nothing here depends on the weights."""

    structure: Structure
    #: The row of the input's first node in its batch. Items and origins are rows of the batch.
    start: int
    graph: Hypergraph
    step_values: Floats


class Hypothesis(NamedTuple):
    problem: Problem
    derivation: Derivation
    #: In the order of `FEATURES`.
    values: Floats
    score: float


class Decoder:
    def __init__(
        self, model: TransferModel, rules: RuleSource, string_model: NgramModel, inflect: Inflect
    ) -> None:
        self._model, self._rules, self._string_model = model, rules, string_model
        self._transfer = FeatureTransfer(model.correspondences, inflect)

    def written_form(self, source: Node) -> str:
        """What an input word is in the text if it is passed through."""
        return source.form or self._model.source_marks.unmarked(source.lemma)

    def prepare(self, structures: Sequence[Structure], settings: Settings) -> list[Problem]:
        """Gather the steps of a batch of inputs. An input's steps do not depend on its batch."""
        model, without = self._model, settings.without
        source = Facts(Treebank.from_structures(structures))
        nodes = [
            node if node.form else node._replace(form=self.written_form(node))
            for structure in structures
            for node in structure.nodes
        ]
        choices = model.word_choice.choose(source, nodes, self._transfer, without)
        families = model.reordering.families(source, without) if model.has_forms else {}
        stored: dict[int, list[Step]] = {}
        if "stored-rules" not in without:
            scorer = RuleScorer(model.word_choice, choices, families, model.trust)
            applier = RuleApplier(
                source, nodes, scorer, model.word_choice.lexicon.vocabulary, self._transfer
            )
            stored = applier.steps(self._rules, composed="composed-rules" not in without)
        asked = [
            each
            for head, family in families.items()
            for each in placements_needed(
                [n for n in family.nodes if n != head], choices[head].options
            )
        ]
        placements = model.reordering.placements(source, asked)

        problems = []
        for structure, start in zip(structures, source.treebank.starts.tolist(), strict=True):
            steps: dict[int, list[Step]] = {}
            for node in reversed(structure.preorder()):
                row = start + node
                if row in families:
                    arrangements = families[row].arrangements(reorder="reordering" not in without)
                else:
                    members = sorted(start + each for each in (node, *structure.children[node]))
                    arrangements = [Arrangement(group_wide_family(row, members, steps))]
                backed_off = back_off_steps(row, choices[row].options, arrangements, placements)
                steps[row] = stored.get(row, []) + backed_off
            graph = Hypergraph(steps)
            problems.append(Problem(structure, start, graph, step_values(graph.steps)))
        return problems

    def search(
        self, problem: Problem, weights: Floats, settings: Settings, n_best: int
    ) -> list[Hypothesis]:
        """The best translations with distinct words, best first."""
        step_weights, search_weights = np.split(weights, [len(STEP_FEATURES)])
        derivations = SEARCHES[settings.search](
            problem.graph,
            problem.step_values @ step_weights,
            NgramModel.empty() if "string-model" in settings.without else self._string_model,
            NgramModel.empty()
            if "dependency-model" in settings.without
            else self._model.dependency_model,
            SearchWeights(*search_weights.tolist()),
            settings.beam,
            n_best,
        )
        taken = [derivation.steps for derivation in derivations]
        starts = np.cumsum([0, *map(len, taken[:-1])])
        sums = np.add.reduceat(problem.step_values[np.concatenate(taken)], starts)
        values = np.column_stack([sums, [derivation[1:] for derivation in derivations]])
        scores = (values @ weights).tolist()
        return [
            Hypothesis(problem, *each) for each in zip(derivations, values, scores, strict=True)
        ]

    def structures(self, hypotheses: Sequence[Hypothesis], settings: Settings) -> list[Structure]:
        """One tree for each hypothesis, with its words in order."""
        attachment = self._model.attachment
        trees = [each.problem.graph.tree(each.derivation) for each in hypotheses]
        drafts = [_draft(*tree) for tree in trees]
        placed = [word for words, _ in trees for word in words]
        source = Treebank.from_structures(each.problem.structure for each in hypotheses)
        target = Treebank.from_structures(drafts)
        shifts = source.starts - [each.problem.start for each in hypotheses]
        words = Transferred(
            Facts(source),
            Facts(target),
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
            words = replace(words, target=Facts(target))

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
            name = hypothesis.problem.structure.id
            fragment = any(node.relation == REST for node in nodes)
            structures.append(Structure(tuple(nodes), draft.edges, name, None, fragment))
        return structures


def _draft(words: list[Placed], edges: list[Edge]) -> Structure:
    """The tree that the steps give. Of several tops the first stays, and the rest hang from it."""
    top = next(place for place, word in enumerate(words) if word.head == NONE)
    nodes = []
    for place, (symbol, head, _, _) in enumerate(words):
        assert symbol.word is not None
        lemma, pos, features, form, arguments, _, _ = symbol.word
        head = top if head == NONE and place != top else head
        nodes.append(Node(lemma, head, "", pos, features, form, arguments=arguments))
    return Structure(tuple(nodes), tuple(edges))
