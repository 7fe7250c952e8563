"""The dictionary of the word-for-word baseline."""

from rulestore.store.database import Reader


def word_for_word_dictionary(store: Reader) -> dict[str, str]:
    """The lemma that each source lemma is most often linked to."""
    query = """
        SELECT source_lemma, first(target_lemma ORDER BY links DESC, target_lemma)
        FROM (SELECT source_lemma, target_lemma, count(*) AS links FROM links GROUP BY ALL)
        GROUP BY source_lemma
    """
    return dict(store.rows(query))
