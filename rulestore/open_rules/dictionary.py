"""The baseline dictionary: a translation for each lemma, wherever no rule gives one."""

import polars as pl

from rulestore.open_rules.likelihood import ratio_sql
from rulestore.store import Reader

_FROM_LINKS = """
    SELECT source_lemma, source_pos, target_lemma, target_pos, 1.0::DOUBLE AS weight,
           count(DISTINCT packed_rule_id) AS both_pairs
    FROM links GROUP BY ALL
"""
# A word list has no parts of speech, so each translation takes its commonest one in the store.
_FROM_WORD_LIST = """
    SELECT source AS source_lemma, NULL::VARCHAR AS source_pos, target AS target_lemma,
           target_pos, weight, coalesce(both_pairs, 0) AS both_pairs
    FROM word_list
    LEFT JOIN (
        SELECT source_lemma AS source, target_lemma AS target,
               count(DISTINCT packed_rule_id) AS both_pairs
        FROM links GROUP BY ALL
    ) USING (source, target)
    LEFT JOIN (
        SELECT lemma AS target, first(pos ORDER BY uses DESC, pos) AS target_pos
        FROM (SELECT lemma, pos, count(*) AS uses FROM nodes WHERE side = 'target' GROUP BY ALL)
        GROUP BY ALL
    ) USING (target)
"""


def baseline_dictionary(store: Reader, word_list: pl.DataFrame | None = None) -> pl.DataFrame:
    """Entries from the store's links or from a word list, each lemma's best first.

    They are counted and scored as candidate rules of one node are.
    """
    classed = "pos" if word_list is None else "NULL::VARCHAR"
    query = f"""
        WITH entries AS ({_FROM_LINKS if word_list is None else _FROM_WORD_LIST}),
        sources AS (
            SELECT lemma, {classed} AS pos, count(DISTINCT packed_rule_id) AS pairs
            FROM nodes WHERE side = 'source' GROUP BY ALL
        ), targets AS (
            SELECT lemma, {classed} AS pos, count(DISTINCT packed_rule_id) AS pairs
            FROM nodes WHERE side = 'target' GROUP BY ALL
        ), counted AS (
            SELECT entries.*, coalesce(s.pairs, 0) AS source_pairs,
                   coalesce(t.pairs, 0) AS target_pairs,
                   (SELECT count(*) FROM packed_rules) AS total
            FROM entries
            LEFT JOIN sources s ON s.lemma = source_lemma AND s.pos IS NOT DISTINCT FROM source_pos
            LEFT JOIN targets t ON t.lemma = target_lemma
                AND t.pos IS NOT DISTINCT FROM {classed.replace("pos", "target_pos")}
        )
        SELECT source_lemma, source_pos, target_lemma, target_pos,
               source_pairs, target_pairs, both_pairs,
               {ratio_sql("source_pairs", "target_pairs", "both_pairs", "total")} AS ratio,
               row_number() OVER (
                   PARTITION BY source_lemma
                   ORDER BY weight DESC, both_pairs DESC, ratio DESC, target_lemma,
                            source_pos, target_pos
               ) AS preference
        FROM counted ORDER BY source_lemma, preference
    """
    with store.lending(**({} if word_list is None else {"word_list": word_list})):
        return store.frame(query)
