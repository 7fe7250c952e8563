"""The counts of rules and of their sides, in the pairs of a store."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rulestore.open_rules.entries.coding import Symbols
from rulestore.open_rules.entries.tallies import count_matched, pairs_of, sides_of
from rulestore.open_rules.rules import OpenPattern, TransferRule
from rulestore.store import Reader, list_corpora
from rulestore.structures import IntArray


def count_rules(
    store: Reader,
    symbols: Symbols,
    rules: Sequence[TransferRule],
    ids: IntArray | None = None,
    reverse: bool = False,
) -> IntArray:
    """(rules, 2): `pairs` and `source_pairs`, among the pairs with these ids, or all."""
    counts = np.zeros((len(rules), 2), np.int64)
    if rules:
        for sides in sides_of(store, symbols, pair_ids(store) if ids is None else ids, reverse):
            counts += count_matched(rules, *sides)[:, :2]
    return counts


def count_targets(store: Reader, symbols: Symbols, rules: Sequence[TransferRule]) -> IntArray:
    """(rules,): the pairs in which each one's target side matches."""
    patterns, counts = {rule.target for rule in rules}, Counter[OpenPattern]()
    for _, target in sides_of(store, symbols, pair_ids(store)):
        for pattern in patterns:
            counts[pattern] += len(pairs_of(target, target.matcher.matches(pattern)))
    return np.array([counts[rule.target] for rule in rules], np.int64)


def pair_ids(store: Reader) -> IntArray:
    ranges = (corpus.pairs for corpus in list_corpora(store))
    return np.concatenate([np.arange(0), *(np.arange(each.start, each.stop) for each in ranges)])
