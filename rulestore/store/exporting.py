"""The lines of each export as text, streamed."""

from collections.abc import Iterator, Sequence

from rulestore.formats import write_links
from rulestore.formats.packed_text.writer import HEADER, serialize_corpus
from rulestore.packing import PackedRules, Unpacker, count_up_to, serialize
from rulestore.packing.text import serialize_enumerated, serialize_packed
from rulestore.runtime.errors import LimitError
from rulestore.runtime.reporting import progress
from rulestore.store.corpora import list_corpora, stats
from rulestore.store.database import Reader
from rulestore.store.reading import packed_batches

MAX_EXPORTED_RULES = 5_000_000


def packed_text(store: Reader, names: Sequence[str]) -> Iterator[str]:
    yield HEADER
    for corpus in list_corpora(store, names):
        yield serialize_corpus(corpus.name, corpus.policy.roots, corpus.policy.obligatory)
        for batch in _batches(store, [corpus.name]):
            yield from map(serialize_packed, batch)


def links(store: Reader, names: Sequence[str]) -> Iterator[str]:
    return (line for batch in _batches(store, names) for line in write_links(batch.pairs))


def rules(
    store: Reader,
    names: Sequence[str],
    lemma: str | None,
    max_size: int | None,
    max_rules: int | None,
    constraints: bool,
) -> Iterator[str]:
    """Too many are refused at once."""
    if lemma is None and max_size is None:
        total = stats(store, names).rules
    else:
        batches = _batches(store, names, "Counting")
        total = sum(count_up_to(packed, max_size, lemma) for batch in batches for packed in batch)
    if total > (limit := max_rules or MAX_EXPORTED_RULES):
        raise LimitError(
            f"that is {total:,} rules, and the limit is {limit:,}; narrow them with "
            "--max-size, --lemma or --corpus, raise --max-rules, or export --to packed"
        )
    return (
        serialize_enumerated(packed.id, rule) if constraints else f"{serialize(rule)}\n"
        for batch in _batches(store, names)
        for packed in batch
        for rule in Unpacker(packed).rules(max_size, lemma)
    )


def _batches(
    store: Reader, names: Sequence[str], doing: str = "Exporting"
) -> Iterator[PackedRules]:
    total = sum(len(corpus.pairs) for corpus in list_corpora(store, names))
    with progress(doing, total) as advance:
        for batch in packed_batches(store, names, size=2_000):
            yield batch
            advance(len(batch))
