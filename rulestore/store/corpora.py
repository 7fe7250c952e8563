"""The corpora of a store: their names, policies and languages."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import polars as pl

from rulestore.packing.roots import Policy
from rulestore.runtime.errors import StoreError
from rulestore.store.database import Reader
from rulestore.store.exact import narrowed

#: The names of the source and the target language.
Languages = tuple[str, str]


class Corpus(NamedTuple):
    id: int
    name: str
    policy: Policy
    #: The ids of its packed rules, which have no gaps.
    pairs: range
    languages: Languages | None = None


def list_corpora(store: Reader, names: Sequence[str] = ()) -> list[Corpus]:
    """The named corpora, or all, in the order of their import."""
    corpora = [
        Corpus(number, name, Policy(roots, tuple(obligatory)), range(first, last + 1), languages)
        for number, name, roots, obligatory, first, last, languages in store.rows(
            """
            SELECT corpus_id, name, roots, obligatory, coalesce(first, 1), coalesce(last, 0),
                   if(source_language IS NULL, NULL, (source_language, target_language))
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


def in_range(ids: range) -> str:
    return f"packed_rule_id BETWEEN {ids.start} AND {ids.stop - 1}"


def of_corpora(columns: Collection[str], corpora: Sequence[Corpus]) -> str:
    """Which rows of a table with these columns belong to some corpora. All, where none tells."""
    chosen = f"corpus_id IN ({', '.join(str(corpus.id) for corpus in corpora)})"
    conditions = {
        "packed_rule_id": " OR ".join(in_range(corpus.pairs) for corpus in corpora),
        "corpus_id": chosen,
        "bundle_id": f"bundle_id IN (SELECT bundle_id FROM store.main.bundles WHERE {chosen})",
    }
    return next((text for key, text in conditions.items() if key in columns), "true")


def corpus_frame(store: Reader) -> pl.DataFrame:
    frame = store.frame(
        """
        SELECT name AS corpus, roots, obligatory, count(*) AS packed_rules,
               min(packed_rule_id) AS first_id, max(packed_rule_id) AS last_id,
               sum(rule_count)::VARCHAR AS rules, source_language, target_language,
               count(*) FILTER (
                   packed_rule_id IN (SELECT packed_rule_id FROM corrections)
               ) AS corrected_pairs
        FROM corpora JOIN pairs USING (corpus_id) GROUP BY ALL ORDER BY first_id
        """
    )
    return frame.with_columns(narrowed(frame["rules"]))
