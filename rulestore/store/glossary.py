"""What lemmas are usually linked to."""

from collections.abc import Collection

from rulestore.packing import SIDES
from rulestore.store.corpora import Corpus, in_range
from rulestore.store.database import Reader

#: Of a lemma's occurrences, at least this many and this share have its usual partner.
_LEAST_LINKS, _LEAST_SHARE = 2, 0.25


def usual_partners(
    store: Reader, corpus: Corpus, side: int, lemmas: Collection[str]
) -> dict[str, str]:
    """For those lemmas of one side that have one."""
    own, other = SIDES[side], SIDES[1 - side]
    query = f"""
        WITH source AS (
            SELECT packed_rule_id, node AS link, lemma FROM source_nodes JOIN words USING (word_id)
            WHERE {in_range(corpus.pairs)}
        ), target AS (
            SELECT packed_rule_id, if(linked, variable, NULL) AS link, lemma
            FROM target_nodes JOIN words USING (word_id) WHERE {in_range(corpus.pairs)}
        ), counted AS (
            SELECT {own}.lemma, {other}.lemma AS partner, count(*) AS links,
                   sum(count(*)) OVER (PARTITION BY {own}.lemma) AS occurrences
            FROM {own} LEFT JOIN {other} USING (packed_rule_id, link)
            WHERE list_contains(?, {own}.lemma) GROUP BY 1, 2
        )
        SELECT lemma, first(partner ORDER BY links DESC, partner) FROM counted
        WHERE partner IS NOT NULL
          AND links >= greatest({_LEAST_LINKS}, {_LEAST_SHARE} * occurrences)
        GROUP BY lemma
    """
    return dict(store.rows(query, [sorted(lemmas)]))
