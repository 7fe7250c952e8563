"""An input that the store holds, or holds but for one word, keeps its stored translation."""

from collections.abc import Iterator, Set
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from rulestore.decoding.hyperedges import AppliedRule, Hyperedges, Parts
from rulestore.decoding.rules.application import conflicts
from rulestore.decoding.rules.book import RuleBook
from rulestore.decoding.rules.sentences import StoredPair, nearest_pairs
from rulestore.hypergraphs import NONE, Symbol
from rulestore.models.attachment import FIXED
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.labels import Labels
from rulestore.models.lexical.wordings import Extra
from rulestore.models.words import TargetWord, word_of
from rulestore.packing import Pattern, Rule
from rulestore.structures import Edge, Structure
from rulestore.structures.word_classes import is_article, is_function_word

_MOST_OPTIONS = 6
#: The cost of each feature in which a new word differs from the one that it replaces for no reason.
_CONFLICT = -3.0


def remembered_hyperedges(
    book: RuleBook, inputs: Inputs, reshaped: Set[int], options: pl.DataFrame
) -> Hyperedges:
    """No stored sentence serves an input with a row that a pin has `reshaped`."""
    sides: list[list[Symbol]] = []
    source, applied, made, values = inputs.source, [], [], []
    for sentence, pairs in nearest_pairs(book, source).items():
        start = int(source.treebank.starts[sentence])
        rows = range(start, start + int(source.treebank.sizes[sentence]))
        if not reshaped.isdisjoint(rows):
            continue
        fitting = (_steered(inputs, start, each) for each in pairs)
        stored = next((each for each in fitting if _can_mend(inputs, start, each)), None)
        if stored is None:
            continue
        rule = Rule(*(Pattern(side, side.top, {}) for side in (stored.source, stored.target)))
        kept = [row for row in rows if row - start not in stored.changed]
        for side, edges, chosen, cost in _target_sides(inputs, start, stored, options):
            made += [(len(sides), row) for row in chosen]
            sides.append(side)
            whole = None if stored.changed else stored.target
            applied.append(AppliedRule(rule, stored.packed_rule_id, kept, edges, whole))
            values.append((source.top[start], len(kept), cost))
    if not sides:
        return Hyperedges.listed([], [])
    tops, remembered, costs = zip(*values, strict=True)
    return replace(
        Hyperedges.listed(tops, sides),
        choices=Parts(options, *np.array(made, np.int64).reshape(-1, 2).T),
        applied=applied,
        columns={"remembered": np.array(remembered, float), "other_words": np.array(costs)},
    )


def _steered(inputs: Inputs, start: int, stored: StoredPair) -> StoredPair:
    """A word whose stored translation goes against a pin or a ban is replaced too."""
    demands, target, changed = inputs.demands, stored.target, set(stored.changed)
    for node in range(len(stored.source.nodes)) if demands.pinned or demands.banned else ():
        there = stored.links.get(node)
        word = None if there is None else word_of(target.nodes[there])
        below = () if there is None else target.children[there]
        extras = tuple(Extra(word_of(target.nodes[each]), each < (there or 0)) for each in below)
        if not demands.allow(start + node, word, extras):
            changed.add(node)
    return stored._replace(changed=sorted(changed))


def _can_mend(inputs: Inputs, start: int, stored: StoredPair) -> bool:
    """A word can be replaced if it has a link, and the new one has its part of speech."""
    for node in stored.changed:
        old, new = stored.source.nodes[node], inputs.nodes[start + node]
        if node not in stored.links or (
            old.pos != new.pos and {old.pos, new.pos} != {"NOUN", "PROPN"}
        ):
            return False
        # A function word, or another form of the same word, changes more than its own translation.
        if (old.form or "").lower() != (new.form or "").lower() and (
            is_function_word(new) or old.lemma == new.lemma
        ):
            return False
    return len(stored.changed) < len(stored.source.nodes)


def _target_sides(
    inputs: Inputs, start: int, stored: StoredPair, options: pl.DataFrame
) -> Iterator[tuple[list[Symbol], list[Edge], list[int], float]]:
    """Each with its extra edges, the rows of its options, and the cost of its changes."""
    choices = [_options(inputs, start + node, stored, node, options) for node in stored.changed]
    if not all(choices):
        return
    anchors = [stored.links[node] for node in stored.changed]
    # The first new word varies, and with it any article of its own.
    articles = _other_articles(inputs.labels, stored.target, anchors[0]) if anchors else []
    for first in choices[0] if choices else [None]:
        chosen = [first, *(each[0] for each in choices[1:])] if first else []
        rows, cost = [row for row, _ in chosen], sum(cost for _, cost in chosen)
        replaced = {
            anchor: options.row(row, named=True) for anchor, row in zip(anchors, rows, strict=True)
        }
        for respelled in [{}, *articles][:_MOST_OPTIONS]:
            side, edges = _mended(inputs, start, stored, replaced, respelled)
            yield side, edges, rows, cost + _CONFLICT / 2 * len(respelled)


def _other_articles(labels: Labels, target: Structure, head: int) -> list[dict[int, TargetWord]]:
    """Each other form that a word's article has, under the article's node."""
    for node in target.children[head]:
        old = word_of(target.nodes[node])
        if is_article(old.pos, old.features):
            rarest_first = map(labels.word, labels.vocabulary.rows_of(old.lemma_key)[::-1])
            forms = {each.form_key: each for each in rarest_first}
            return [
                {node: each}
                for each in forms.values()
                if each.form_key != old.form_key and is_article(each.pos, each.features)
            ]
    return []


def _options(
    inputs: Inputs, row: int, stored: StoredPair, node: int, options: pl.DataFrame
) -> list[tuple[int, float]]:
    """The rows of the best few with distinct words, and what each costs beyond its own score."""
    first, end = np.searchsorted(options["node"].to_numpy(), [row, row + 1])
    old, found = stored.target.nodes[stored.links[node]], {}
    is_alike = not conflicts(stored.source.nodes[node].features, inputs.nodes[row].features)
    for at, (word, extras, absorbed) in enumerate(
        options[first:end]["word", "extras", "absorbed"].iter_rows(), first
    ):
        if word != NONE and absorbed == NONE and (word, extras) not in found:
            new = inputs.labels.word(word)
            differences = (new.pos != old.pos) + is_alike * min(
                conflicts(old.features, new.features), 1
            )
            found[word, extras] = at, _CONFLICT * differences
    return list(found.values())[:_MOST_OPTIONS]


def _mended(
    inputs: Inputs,
    start: int,
    stored: StoredPair,
    replaced: dict[int, dict[str, Any]],
    respelled: dict[int, TargetWord],
) -> tuple[list[Symbol], list[Edge]]:
    """A replaced word takes along the unlinked content words that stand right beside it."""
    labels, target = inputs.labels, stored.target
    origins = {there: start + here for here, there in stored.links.items()}
    linked = set(origins)
    for node in target.preorder():
        origins.setdefault(
            node, origins.get(target.nodes[node].head, int(inputs.source.top[start]))
        )
    # For each word: the stored node that it is, the one that it hangs from, and its symbol.
    words: list[tuple[int | None, int, Symbol]] = []
    for node, theirs in enumerate(target.nodes):
        symbol = Symbol(
            relation=labels.relation_number(theirs.relation),
            origin=origins[node],
            inserted=node not in linked,
            by_rule=FIXED,
        )
        if option := replaced.get(node):
            own: list[tuple[int | None, int, Symbol]] = [
                (node, theirs.head, symbol._replace(word=option["word"]))
            ]
            for extra in labels.phrase.items[option["extras"]]:
                added = Symbol(
                    word=labels.number(extra.word),
                    relation=labels.relation_number(extra.relation),
                    origin=origins[node],
                    inserted=True,
                )
                (words if extra.before else own).append((None, node, added))
            words += own
        elif (
            theirs.head not in replaced
            or abs(theirs.head - node) > 1
            or node in linked
            or target.children[node]
            or is_function_word(theirs)
            or theirs.form is None
        ):
            word = respelled.get(node) or word_of(theirs)
            word = labels.vocabulary.within_sentence(word) if node == 0 else word
            words.append((node, theirs.head, symbol._replace(word=labels.number(word))))
    places = {node: place for place, (node, _, _) in enumerate(words)}
    edges = [
        Edge(places[h], places[d], name)
        for h, d, name in target.edges
        if h in places and d in places
    ]
    return [symbol._replace(parent=places.get(head, NONE)) for _, head, symbol in words], edges
