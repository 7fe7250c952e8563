"""Counts rules in pairs that are held in memory, as their requests would one by one."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import polars as pl

from rulestore.open_rules.entries.coding import CodedSide, Sides, Symbols, read_sides
from rulestore.open_rules.rules import OpenPattern, TransferRule
from rulestore.runtime.memory import batch_pairs
from rulestore.store import Reader
from rulestore.store.reading import among
from rulestore.structures import IntArray

#: From some rows of a frame of rules, the rules themselves.
RulesOf = Callable[[pl.DataFrame], Sequence[TransferRule]]


def sides_of(
    store: Reader, symbols: Symbols, ids: IntArray, reverse: bool = False
) -> Iterator[Sides]:
    size = 3 * batch_pairs()
    for start in range(0, len(ids), size):
        yield read_sides(store, symbols, among(ids[start : start + size]), reverse)


def tally(rows: pl.DataFrame, rules_of: RulesOf, batches: Iterator[Sides]) -> IntArray:
    """(rows, 3): `pairs`, `source_pairs`, and the first pair in which it occurs, or 0.

    A row's `source_lemma`, if it has one, must be in its rule. A row that `is_plain` is just that
    word and its `target_lemma`.
    """
    counts = np.zeros((len(rows), 3), np.int64)
    rows = rows.with_row_index()
    for sides in batches:
        texts = pl.Series(sides[0].symbols.texts)
        lemma = pl.col("source_lemma")
        here = rows.filter(
            lemma.is_in(texts[np.unique(sides[0].lemma)].implode()) | lemma.is_null()
        )
        plain, others = here.filter("is_plain"), here.filter(~pl.col("is_plain"))
        for some, found in (
            (plain, _plain(plain, texts, *sides)),
            (others, count_matched(rules_of(others), *sides)),
        ):
            at = some["index"].to_numpy()
            counts[at, :2] += found[:, :2]
            counts[at, 2] = np.where(counts[at, 2] > 0, counts[at, 2], found[:, 2])
    return counts


def _plain(rows: pl.DataFrame, texts: pl.Series, source: CodedSide, target: CodedSide) -> IntArray:
    """Most rules are single words, and one grouping counts them all."""
    nodes = pl.DataFrame(
        {
            "source_lemma": texts[source.lemma],
            "target_lemma": texts[target.lemma[source.partner]],
            "linked": source.partner >= 0,
            "pair": source.pair,
        }
    )
    words, pairs = ["source_lemma", "target_lemma"], pl.col("pair").n_unique()
    both = nodes.filter("linked").group_by(words).agg(both=pairs, first=pl.min("pair"))
    one = nodes.group_by("source_lemma").agg(one=pairs)
    counted = rows.select(words).join(both, words, "left", maintain_order="left")
    counted = counted.join(one, "source_lemma", "left", maintain_order="left")
    return counted["both", "one", "first"].fill_null(0).cast(pl.Int64).to_numpy()


def count_matched(rules: Sequence[TransferRule], source: CodedSide, target: CodedSide) -> IntArray:
    """What `tally` gives, for any rules in one batch. Each source side is matched once."""
    counts = np.zeros((len(rules), 3), np.int64)
    by_source: dict[OpenPattern, list[int]] = {}
    for number, rule in enumerate(rules):
        by_source.setdefault(rule.source, []).append(number)
    for pattern, numbers in by_source.items():
        lefts = source.matcher.matches(pattern)
        counts[numbers, 1] = len(pairs_of(source, lefts))
        for number in numbers if len(lefts) else ():
            pairs = pairs_of(target, source.occurrences(rules[number], lefts, target)[1])
            counts[number, ::2] = len(pairs), pairs[0] if len(pairs) else 0
    return counts


def pairs_of(side: CodedSide, matches: IntArray) -> IntArray:
    """Each once. The matches come by pair, as a `Matcher` gives them."""
    pairs = side.pair[matches[:, 0]]
    return pairs[np.append(True, pairs[1:] != pairs[:-1])[: len(pairs)]]
