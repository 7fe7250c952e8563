"""What the links in a store say, for the aligner to draw on."""

from collections.abc import Iterable, Iterator
from itertools import chain

from rulestore.alignment import CORRECTION_WEIGHT, LEMMA, MOST_COUNTS, Knowledge
from rulestore.store.corpora import Corpus, Languages
from rulestore.store.database import Reader
from rulestore.store.languages import VOCABULARY_PAIRS, of_same_pair
from rulestore.store.reading import read_packed
from rulestore.structures import Pairs

#: Labels are few, so this many of a store's pairs say all there is to say about them.
_LABEL_SAMPLE = 3_000

_CORRECTED_PAIRS = """
    SELECT packed_rule_id FROM pairs SEMI JOIN corrections USING (packed_rule_id)
    WHERE corpus_id IN ? ORDER BY 1 LIMIT ?
"""
#: A correction weighs `$extra` more: for the link that it adds, or for a node that it leaves alone.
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
    ),
    corrected AS (
        SELECT source_lemma, target_lemma FROM corrections SEMI JOIN chosen USING (packed_rule_id)
        JOIN links USING (packed_rule_id, source_node, target_node)
    ),
    unlinked AS (
        SELECT DISTINCT n.packed_rule_id, side, variable, lemma FROM corrections c
        SEMI JOIN chosen USING (packed_rule_id)
        JOIN nodes n ON n.packed_rule_id = c.packed_rule_id
                    AND node = if(side = 'source', source_node, target_node)
        ANTI JOIN links l ON l.packed_rule_id = n.packed_rule_id AND 'A' || l.source_node = variable
    )
    SELECT source, target, sum(count)::DOUBLE AS count FROM (
        FROM linked
        UNION ALL SELECT *, $extra FROM corrected
        UNION ALL
        SELECT if(side = 'source', lemma, NULL), if(side = 'target', lemma, NULL), count FROM (
            FROM lone WHERE count > 0 UNION ALL SELECT side, lemma, $extra FROM unlinked
        )
    ) GROUP BY ALL ORDER BY count DESC, source, target LIMIT $most
"""


def knowledge_for(
    store: Reader, corpora: list[Corpus], languages: Languages | None, batches: Iterable[Pairs]
) -> tuple[Knowledge, Iterator[Pairs]]:
    """From those of `corpora` that are of the new pairs' languages; and the new pairs, unspent."""
    first: list[Pairs] = []
    rest = iter(batches)
    while corpora and sum(map(len, first)) < VOCABULARY_PAIRS and (batch := next(rest, None)):
        first.append(batch)
    corpora = of_same_pair(store, corpora, languages, Pairs.concat(first))
    return stored_knowledge(store, corpora), chain(first, rest)


def stored_knowledge(store: Reader, corpora: list[Corpus]) -> Knowledge:
    if not corpora:
        return Knowledge()
    ids = [corpus.id for corpus in corpora]
    parameters = {"corpora": ids, "most": MOST_COUNTS, "extra": CORRECTION_WEIGHT - 1}
    lemmas = store.frame(_LEMMA_COUNTS, parameters)
    step = -(-sum(len(corpus.pairs) for corpus in corpora) // _LABEL_SAMPLE)
    sample = [number for corpus in corpora for number in corpus.pairs[::step]]
    sample += [number for (number,) in store.rows(_CORRECTED_PAIRS, [ids, _LABEL_SAMPLE])]
    return Knowledge.of(read_packed(store, sample).pairs).replacing(LEMMA, lemmas)
