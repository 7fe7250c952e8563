"""What the links in a store say, for the aligner to draw on."""

from rulestore.alignment import LEMMA, MOST_COUNTS, Knowledge
from rulestore.store.corpora import Corpus
from rulestore.store.database import Reader
from rulestore.store.reading import read_packed

#: Labels are few, so this many of a store's pairs say all there is to say about them.
_LABEL_SAMPLE = 3_000

_LEMMA_COUNTS = """
    WITH chosen AS (SELECT packed_rule_id FROM pairs WHERE corpus_id IN $corpora),
    linked AS (
        SELECT source_lemma AS source, target_lemma AS target, count(*) AS count
        FROM links SEMI JOIN chosen USING (packed_rule_id) GROUP BY ALL
    ),
    lone AS (
        SELECT side, lemma, sum(count) AS count FROM (
            SELECT side, lemma, count(*) AS count
            FROM nodes SEMI JOIN chosen USING (packed_rule_id) GROUP BY ALL
            UNION ALL SELECT 'source', source, -count FROM linked
            UNION ALL SELECT 'target', target, -count FROM linked
        ) GROUP BY ALL
    )
    SELECT source, target, count::DOUBLE AS count FROM (
        FROM linked UNION ALL
        SELECT if(side = 'source', lemma, NULL), if(side = 'target', lemma, NULL), count
        FROM lone WHERE count > 0
    ) ORDER BY count DESC, source, target LIMIT $most
"""


def stored_knowledge(store: Reader, corpora: list[Corpus]) -> Knowledge:
    if not corpora:
        return Knowledge()
    ids = [corpus.id for corpus in corpora]
    lemmas = store.frame(_LEMMA_COUNTS, {"corpora": ids, "most": MOST_COUNTS})
    step = -(-sum(len(corpus.pairs) for corpus in corpora) // _LABEL_SAMPLE)
    sample = read_packed(store, [number for corpus in corpora for number in corpus.pairs[::step]])
    return Knowledge.of(sample.pairs).replacing(LEMMA, lemmas)
