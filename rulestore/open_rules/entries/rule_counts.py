"""The counts of many rules at once, which are those that their requests would give one by one."""

from collections.abc import ItemsView, Sequence

import numpy as np

from rulestore.open_rules.entries.coding import CodedSide, Symbols, read_sides
from rulestore.open_rules.rules import OpenPattern, TransferRule
from rulestore.runtime.memory import batch_pairs
from rulestore.store import Reader, list_corpora
from rulestore.store.reading import among
from rulestore.structures import IntArray


def count_rules(
    store: Reader,
    symbols: Symbols,
    rules: Sequence[TransferRule],
    ids: IntArray | None = None,
    reverse: bool = False,
) -> IntArray:
    """(rules, 3): the pairs in which each occurs, in which its source side does, and its target.

    They are counted in the pairs with these ids, or in all.
    """
    counts = np.zeros((len(rules), 3), np.int64)
    ids, size = pair_ids(store) if ids is None else ids, 3 * batch_pairs()
    for start in range(0, len(ids) if rules else 0, size):
        source, target = read_sides(store, symbols, among(ids[start : start + size]), reverse)
        for pattern, numbers in _by_pattern([rule.source for rule in rules]):
            lefts = source.matcher.matches(pattern)
            counts[numbers, 1] += _pairs(source, lefts)
            for number in numbers if len(lefts) else ():
                counts[number, 0] += _pairs(
                    target, source.occurrences(rules[number], lefts, target)[1]
                )
        for pattern, numbers in _by_pattern([rule.target for rule in rules]):
            counts[numbers, 2] += _pairs(target, target.matcher.matches(pattern))
    return counts


def pair_ids(store: Reader) -> IntArray:
    ranges = (corpus.pairs for corpus in list_corpora(store))
    return np.concatenate([np.arange(0), *(np.arange(each.start, each.stop) for each in ranges)])


def _by_pattern(patterns: Sequence[OpenPattern]) -> ItemsView[OpenPattern, list[int]]:
    places: dict[OpenPattern, list[int]] = {}
    for place, pattern in enumerate(patterns):
        places.setdefault(pattern, []).append(place)
    return places.items()


def _pairs(side: CodedSide, matches: IntArray) -> int:
    pairs = side.pair[matches[:, 0]]
    return int(np.count_nonzero(pairs[1:] != pairs[:-1])) + bool(len(pairs))
