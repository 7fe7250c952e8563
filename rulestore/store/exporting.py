"""The lines of each export as text, streamed."""

from collections.abc import Iterator, Sequence

from rulestore.formats import write_links
from rulestore.formats.packed_text import CorpusHeader
from rulestore.formats.packed_text.writer import serialize_corpus, serialize_version
from rulestore.packing import PackedRules, Unpacker, count_up_to, serialize
from rulestore.packing.text import serialize_enumerated, serialize_packed
from rulestore.runtime.errors import LimitError
from rulestore.runtime.reporting import progress
from rulestore.store.corpora import list_corpora
from rulestore.store.database import Reader
from rulestore.store.reading import packed_batches
from rulestore.store.totals import stats

MAX_EXPORTED_RULES = 5_000_000

_NEEDS_VERSION_2 = """
    SELECT 1 FROM corpora WHERE source_language IS NOT NULL
    UNION ALL SELECT 1 FROM words WHERE coalesce(xpos, gloss, translit, ltranslit) IS NOT NULL
    UNION ALL SELECT 1 FROM target_nodes WHERE confidence IS NOT NULL
    UNION ALL SELECT 1 FROM corrections
    LIMIT 1
"""


def packed_text(store: Reader) -> Iterator[str]:
    yield serialize_version(2 if store.rows(_NEEDS_VERSION_2) else 1)
    for corpus in list_corpora(store):
        roots, obligatory = corpus.policy.roots, corpus.policy.obligatory
        yield serialize_corpus(CorpusHeader(corpus.name, roots, obligatory, corpus.languages))
        for batch in _batches(store, [corpus.name]):
            yield from map(serialize_packed, batch)


def links(store: Reader) -> Iterator[str]:
    return (line for batch in _batches(store) for line in write_links(batch.pairs))


def rules(
    store: Reader,
    lemma: str | None,
    max_size: int | None,
    max_rules: int | None,
    constraints: bool,
) -> Iterator[str]:
    """Too many are refused at once."""
    if lemma is None and max_size is None:
        total = stats(store).rules
    else:
        batches = _batches(store, doing="Counting")
        total = sum(count_up_to(packed, max_size, lemma) for batch in batches for packed in batch)
    if total > (limit := max_rules or MAX_EXPORTED_RULES):
        raise LimitError(
            f"that is {total:,} rules, and the limit is {limit:,}; narrow them with "
            "--max-size, --lemma or --corpus, raise --max-rules, or export --to packed"
        )
    return (
        serialize_enumerated(packed.id, rule) if constraints else f"{serialize(rule)}\n"
        for batch in _batches(store)
        for packed in batch
        for rule in Unpacker(packed).rules(max_size, lemma)
    )


def _batches(
    store: Reader, names: Sequence[str] = (), doing: str = "Exporting"
) -> Iterator[PackedRules]:
    total = sum(len(corpus.pairs) for corpus in list_corpora(store, names))
    with progress(doing, total) as advance:
        for batch in packed_batches(store, names, size=2_000):
            yield batch
            advance(len(batch))
