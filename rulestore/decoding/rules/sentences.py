"""Finds the stored pairs whose source is an input, or is but for one word.

Each pair is filed under a key of its source words, and under three keys that each leave out every
third word. A sentence that differs in one word still has one of those.
"""

from bisect import bisect
from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.decoding.rules.book import RuleBook
from rulestore.models import Keys, mix
from rulestore.models.extractor import FeatureExtractor
from rulestore.packing import PackedRules
from rulestore.structures import Structure

_THIRDS = 3


class StoredPair(NamedTuple):
    packed_rule_id: int
    source: Structure
    target: Structure
    links: dict[int, int]
    #: The input's words that differ, counted from its first.
    changed: list[int]


def sentence_keys(packed: PackedRules) -> pl.DataFrame:
    """The rows of `sentence_keys`."""
    keys = _keys(FeatureExtractor(packed.pairs.source))
    rows = pl.DataFrame(
        {"key": keys.ravel(), "packed_rule_id": np.repeat(packed.ids, keys.shape[1])}
    )
    return rows.filter(pl.col("key") != 0)


def _words(side: FeatureExtractor) -> Keys:
    """A node without a form is known by all that it has."""
    nodes = side.treebank.nodes
    whole = mix(side.lemma, side.tag, side.relation, nodes["head"].to_numpy())
    return np.where(nodes["form"].is_null().to_numpy(), whole, side.form)


def _keys(side: FeatureExtractor) -> Keys:
    """(sentences, 4). A sentence that is too short to differ in a word has 0 for the last three."""
    treebank = side.treebank
    words, third = mix(_words(side), treebank.node_numbers), treebank.node_numbers % _THIRDS
    sums = [
        np.add.reduceat(words * (third != left_out), treebank.starts)
        for left_out in range(-1, _THIRDS)
    ]
    keys = mix(np.column_stack(sums), treebank.sizes[:, None], np.arange(_THIRDS + 1))
    keys[treebank.sizes < _THIRDS, 1:] = 0
    return keys


def nearest_pairs(book: RuleBook, source: FeatureExtractor) -> dict[int, list[StoredPair]]:
    """By sentence, the pairs that differ from it least: of the newest corpus first, and of those
    the commonest translation."""
    keys = _keys(source)
    filed = book.sentences(np.unique(keys[keys != 0]).tolist())
    if not filed:
        return {}
    wanted = {
        sentence: filed.get(own[0]) or sorted({each for key in own for each in filed.get(key, ())})
        for sentence, own in enumerate(keys.tolist())
    }
    packed = book.packed({each for ids in wanted.values() for each in ids})
    given, held = _words(source), packed.pairs.source
    theirs = _words(FeatureExtractor(held))
    near = []
    for sentence, ids in wanted.items():
        own = given[source.treebank.starts[sentence] :][: source.treebank.sizes[sentence]]
        for place in np.searchsorted(packed.ids, ids).tolist():
            other = theirs[held.starts[place] :][: held.sizes[place]]
            if len(other) == len(own) and np.count_nonzero(other != own) <= 1:
                near.append((sentence, place, np.flatnonzero(other != own).tolist()))
    found: dict[int, list[StoredPair]] = {}
    pairs = packed.pairs.take(np.array([place for _, place, _ in near], np.int64))
    for (sentence, place, changed), (here, there, links) in zip(near, pairs, strict=True):
        found.setdefault(sentence, []).append(
            StoredPair(int(packed.ids[place]), here, there, dict(links), changed)
        )
    firsts = [corpus.pairs.start for corpus in book.corpora]
    return {sentence: _ranked(alike, firsts) for sentence, alike in found.items()}


def _ranked(pairs: list[StoredPair], firsts: list[int]) -> list[StoredPair]:
    """`firsts` are the first ids of the corpora."""
    kinds = {
        each.packed_rule_id: (bisect(firsts, each.packed_rule_id), _kept_words(each))
        for each in pairs
    }
    counts = Counter(kinds.values())

    def rank(pair: StoredPair) -> tuple[int, int, int]:
        kind = kinds[pair.packed_rule_id]
        return kind[0], counts[kind], pair.packed_rule_id

    return sorted(pairs, key=rank, reverse=True)


def _kept_words(stored: StoredPair) -> tuple[str, ...]:
    """Its target words, but for those that would be replaced."""
    replaced = [stored.links.get(each) for each in stored.changed]
    return tuple(
        node.form or node.lemma for at, node in enumerate(stored.target.nodes) if at not in replaced
    )
