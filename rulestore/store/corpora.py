"""The corpora of a store: their names and their totals."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from rulestore.packing.roots import Policy
from rulestore.runtime.errors import StoreError
from rulestore.store.database import Reader
from rulestore.store.exact import narrowed

_TOTALS = """
    SELECT count(*),
           (SELECT count(*) FROM source_nodes WHERE packed_rule_id BETWEEN $first AND $last),
           (SELECT count(*) FROM target_nodes WHERE packed_rule_id BETWEEN $first AND $last),
           (SELECT count(*) FROM target_nodes
            WHERE packed_rule_id BETWEEN $first AND $last AND linked),
           (SELECT count(*) FROM roots WHERE packed_rule_id BETWEEN $first AND $last),
           coalesce(sum(rule_count), 0), coalesce(max(rule_count), 0)
    FROM pairs WHERE packed_rule_id BETWEEN $first AND $last
"""


class Corpus(NamedTuple):
    id: int
    name: str
    policy: Policy
    #: The ids of its packed rules, which have no gaps.
    pairs: range


class Stats(NamedTuple):
    """Exact totals of a store, or of some of its corpora."""

    packed_rules: int
    source_nodes: int
    target_nodes: int
    links: int
    rule_roots: int
    rules: int
    most_rules_in_one_pair: int


def list_corpora(store: Reader, names: Sequence[str] = ()) -> list[Corpus]:
    """The named corpora, or all, in the order of their import."""
    corpora = [
        Corpus(number, name, Policy(roots, tuple(obligatory)), range(first, last + 1))
        for number, name, roots, obligatory, first, last in store.rows(
            """
            SELECT corpus_id, name, roots, obligatory, coalesce(first, 1), coalesce(last, 0)
            FROM corpora LEFT JOIN (
                SELECT corpus_id, min(packed_rule_id) AS first, max(packed_rule_id) AS last
                FROM pairs GROUP BY corpus_id
            ) USING (corpus_id)
            ORDER BY corpus_id
            """
        )
    ]
    held = [corpus.name for corpus in corpora]
    for name in names:
        if name not in held:
            others = ", ".join(map(repr, held)) or "none"
            raise StoreError(f"{store.path} holds no corpus named {name!r}; it holds {others}")
    return [corpus for corpus in corpora if not names or corpus.name in names]


def has_corpus(store: Reader, name: str) -> bool:
    return bool(store.rows("FROM corpora WHERE name = ?", [name]))


def refuse_taken_name(store: Reader, name: str) -> None:
    if has_corpus(store, name):
        raise StoreError(
            f"{store.path} holds a corpus named {name!r} already; "
            "give --replace to replace it, or --corpus to use another name"
        )


def in_corpora(store: Reader, names: Sequence[str]) -> str:
    """A SQL condition on `packed_rule_id`. No names mean all corpora."""
    if not names:
        return "true"
    ranges = (corpus.pairs for corpus in list_corpora(store, names))
    return "(" + " OR ".join(in_range(ids) for ids in ranges) + ")"


def in_range(ids: range) -> str:
    return f"packed_rule_id BETWEEN {ids.start} AND {ids.stop - 1}"


def stats(store: Reader, names: Sequence[str] = ()) -> Stats:
    rows = [
        store.rows(_TOTALS, {"first": corpus.pairs.start, "last": corpus.pairs.stop - 1})[0]
        for corpus in list_corpora(store, names)
    ]
    *counts, largest = zip(*rows, [0] * len(Stats._fields), strict=True)
    return Stats._make([*(sum(map(int, each)) for each in counts), max(map(int, largest))])


def corpus_frame(store: Reader) -> pl.DataFrame:
    frame = store.frame(
        """
        SELECT name AS corpus, roots, obligatory, count(*) AS packed_rules,
               min(packed_rule_id) AS first_id, max(packed_rule_id) AS last_id,
               sum(rule_count)::VARCHAR AS rules
        FROM corpora JOIN pairs USING (corpus_id) GROUP BY ALL ORDER BY first_id
        """
    )
    return frame.with_columns(narrowed(frame["rules"]))
