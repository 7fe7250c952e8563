"""Exact totals of a store."""

from collections.abc import Sequence
from typing import NamedTuple

from rulestore.packing import PackedRules
from rulestore.store.corpora import in_range, list_corpora
from rulestore.store.database import Reader
from rulestore.store.reading import packed_batches

_TOTALS = """
    SELECT count(*),
           (SELECT count(*) FROM source_nodes WHERE {chosen}),
           (SELECT count(*) FROM target_nodes WHERE {chosen}),
           (SELECT count(*) FROM target_nodes WHERE {chosen} AND linked),
           (SELECT count(*) FROM roots WHERE {chosen})
               + (SELECT count(*) FROM target_nodes WHERE {chosen} AND single_rule),
           coalesce(sum(rule_count), 0), coalesce(max(rule_count), 0)
    FROM pairs WHERE {chosen}
"""


class Stats(NamedTuple):
    """Exact totals of a store, or of some of its corpora."""

    packed_rules: int
    source_nodes: int
    target_nodes: int
    links: int
    rule_roots: int
    rules: int
    most_rules_in_one_pair: int


def stats(store: Reader, names: Sequence[str] = ()) -> Stats:
    if store.min_confidence:
        rows = list(map(_totals, packed_batches(store, names)))
    else:
        ranges = (in_range(corpus.pairs) for corpus in list_corpora(store, names))
        rows = [store.rows(_TOTALS.format(chosen=each))[0] for each in ranges]
    *counts, largest = zip(*rows, [0] * len(Stats._fields), strict=True)
    return Stats._make([*(sum(map(int, each)) for each in counts), max(map(int, largest))])


def _totals(packed: PackedRules) -> tuple[int, ...]:
    pairs, counts = packed.pairs, packed.rule_counts()
    parts = (pairs.source.nodes, pairs.target.nodes, pairs.links, packed.roots)
    return len(pairs), *map(len, parts), counts.sum(), counts.max()
