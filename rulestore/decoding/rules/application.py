"""The hyperedges that the rules of packed rules give for a batch of inputs."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
import polars as pl

from rulestore.decoding.hyperedges import AppliedRule, Hyperedges, Parts
from rulestore.decoding.rules.book import RuleBook
from rulestore.decoding.rules.examples import Cutting, Example, read_examples
from rulestore.decoding.rules.index import Frames
from rulestore.decoding.rules.matching import RuleMatch, find_matches
from rulestore.decoding.rules.scoring import OTHER_WORD, RuleScorer
from rulestore.hypergraphs import NONE, Symbol
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.word_choice import Choices
from rulestore.models.permutations import MAX_MEMBERS, order_of
from rulestore.models.reordering import Orders
from rulestore.models.transfer import TransferModel
from rulestore.models.words import word_of
from rulestore.structures import Edge, Features

#: The rules that are read for each input node: in a store that is too small for its classifiers
#: to be trusted at all, and in any.
_MOST_PER_NODE, _LEAST_PER_NODE = 8, 1 / 16
#: That a rule has shown an order keeps its log probability above this.
_LEAST_ORDER = -3.0


def stored_hyperedges(
    book: RuleBook, inputs: Inputs, choices: Choices, orders: Orders, model: TransferModel
) -> Hyperedges:
    """Only the packed rules of the promising matches are read."""
    frames, scorer = Frames(inputs.source), RuleScorer(inputs, choices, model.has_forms)
    rows = book.frames(frames.widths)
    per_node = max(_MOST_PER_NODE * (1 - model.trust * model.has_forms) ** 1.25, _LEAST_PER_NODE)
    matches = list(
        find_matches(frames, rows, scorer.promise, per_node, "composed-rules" not in inputs.without)
    )
    examples = read_examples(book, {match.rows[0].pair for match in matches})
    held = np.array([(node, row.core) for match in matches for node, row in match.held()], np.int64)
    best_words = iter(scorer.best_words(*held.reshape(-1, 2).T).tolist())

    sides: list[list[Symbol]] = []
    applied, made, arranged, counts = [], [], [], []
    for match in matches:
        example, number = examples[match.rows[0].pair], len(sides)
        words = dict(zip(match.nodes, best_words, strict=False))
        if (cutting := example.cut(match, inputs.nodes, frames.children)) is None:
            continue
        side, anchors, edges = _target_side(inputs, match, example, cutting, words)
        sides.append(side)
        applied.append(AppliedRule(cutting.rule, match.rows[0].pair, match.nodes, edges))
        backward = sum([row.backward for row in match.rows]) / 1000
        counts.append((match.occurrences, match.lhs_count, backward, match.rows[0].from_fragment))
        for node, row in match.held():
            made.append((number, node, row.core, row.insertion, *anchors.get(node, (NONE, 0))))
            if model.has_forms and 0 < len(frames.children[node]) < MAX_MEMBERS:
                family = sorted([node, *frames.children[node]])
                arranged.append((number, node, _order(node, family, example, cutting)))
    hyperedges = Hyperedges.listed([each.nodes[0] for each in applied], sides)
    if not sides:
        return hyperedges

    table, families = np.array(made, np.int64), np.array(arranged, np.int64).reshape(-1, 3)
    chosen = scorer.choices(table[:, 1:])
    expected = np.bincount(table[:, 0], chosen["words"].to_numpy())
    floor = pl.col("pair_order", "frame_order").clip(_LEAST_ORDER * model.trust)
    return replace(
        hyperedges,
        choices=Parts.each(chosen, table[:, 0]),
        arrangements=Parts.each(
            orders.scored(*families[:, 1:].T).with_columns(floor), families[:, 0]
        ),
        rules=Parts.each(
            pl.DataFrame(
                counts, ["occurrences", "lhs_count", "backward", "from_fragment"], orient="row"
            )
        ),
        applied=applied,
        columns={
            "other_words": np.abs(hyperedges.whole.rows["words"].to_numpy() - expected) * OTHER_WORD
        },
    )


def _target_side(
    inputs: Inputs, match: RuleMatch, example: Example, cutting: Cutting, best_words: dict[int, int]
) -> tuple[list[Symbol], dict[int, tuple[int, int]], list[Edge]]:
    """Its symbols; each input node's anchor, with the features that disagree; its extra edges."""
    target, labels = cutting.rule.target, inputs.labels
    places = {node: place for place, node in enumerate(sorted(target.children))}
    held = {cutting.counterparts[node]: node for node in match.nodes}
    anchors, symbols = {}, dict[int, Symbol]()
    for node in target.children:
        theirs = example.target.nodes[node]
        parent, relation = places.get(theirs.head, NONE), labels.relation_number(theirs.relation)
        if node in target.variables:
            symbols[node] = Symbol(target.variables[node], parent, relation=relation, by_rule=True)
            continue
        word, linked = word_of(theirs), example.sources.get(node)
        number = labels.number(labels.vocabulary.within_sentence(word) if node == 0 else word)
        if linked in held:
            origin = held[linked]
            seen, given = example.source.nodes[linked].features, inputs.nodes[origin].features
            # The rule's features suit another source word, so the input's must decide.
            if seen != given and (number := best_words[origin]) == NONE:
                number = labels.number(inputs.transfer.adapted(inputs.nodes[origin], word))
            anchors[origin] = number, conflicts(seen, given)
        else:
            origin = match.nodes[0] if parent == NONE else symbols[theirs.head].origin
        symbols[node] = Symbol(
            parent=parent,
            word=number,
            relation=relation,
            origin=origin,
            inserted=linked not in held,
            by_rule=True,
        )
    edges = [Edge(places[head], places[below], name) for head, below, name in target.extra_edges()]
    return [symbols[node] for node in places], anchors, edges


def _order(head: int, family: list[int], example: Example, cutting: Cutting) -> int:
    """As in training, a member that is dropped stays just before the next."""
    own, subtree = example.positions
    positions, following = {}, math.inf
    for member, node in reversed(list(enumerate(family))):
        following = (own if node == head else subtree).get(cutting.counterparts[node], following)
        positions[member] = (following, member)
    return order_of(sorted(positions, key=positions.__getitem__))


@lru_cache(maxsize=1 << 14)
def conflicts(one: Features, other: Features) -> int:
    values = dict(other)
    return sum(values.get(name, value) != value for name, value in one)
