"""The dictionary of the word-for-word baseline."""

from rulestore.store.database import Reader


def word_for_word_dictionary(store: Reader) -> dict[str, str]:
    """The lemma that each source lemma is most often linked to, in the corpora learned from."""
    query = """
        WITH learned AS (SELECT corpora FROM training UNION ALL SELECT corpora FROM selection),
        chosen AS (
            SELECT packed_rule_id FROM packed_rules
            WHERE coalesce(list_contains((FROM learned LIMIT 1), corpus), true)
        )
        SELECT source_lemma, first(target_lemma ORDER BY links DESC, target_lemma)
        FROM (
            SELECT source_lemma, target_lemma, count(*) AS links
            FROM links SEMI JOIN chosen USING (packed_rule_id) GROUP BY ALL
        )
        GROUP BY source_lemma
    """
    return dict(store.rows(query))
