"""The corpora of a store: their names and their totals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from rulestore.packing.roots import Policy
from rulestore.runtime.errors import StoreError
from rulestore.store.database import Reader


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
    chosen = in_corpora(store, names)
    (row,) = store.rows(
        f"""
        SELECT count(*),
               (SELECT count(*) FROM source_nodes WHERE {chosen}),
               (SELECT count(*) FROM target_nodes WHERE {chosen}),
               (SELECT count(*) FROM target_nodes WHERE {chosen} AND linked),
               (SELECT count(*) FROM roots WHERE {chosen}),
               sum(rule_count), max(rule_count)
        FROM pairs WHERE {chosen}
        """
    )
    return Stats(*(int(value or 0) for value in row))
