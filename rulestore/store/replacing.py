"""Carries a corpus's corrected links over to the corpus that replaces it."""

from collections import defaultdict

from rulestore.packing import PackedRule
from rulestore.runtime.errors import StoreError
from rulestore.runtime.reporting import log
from rulestore.store.corpora import Corpus, in_range
from rulestore.store.correcting import Corrections, correct
from rulestore.store.database import Reader, Writer
from rulestore.store.reading import packed_batches, read_packed
from rulestore.structures import Structure

#: The words of both sides. Node numbers mean the same wherever these are the same.
_Words = tuple[tuple[str, ...], ...]


def corrected_pairs(store: Reader, corpus: Corpus, keep: bool) -> list[PackedRule]:
    """Those to carry over, after a warning."""
    ids = store.frame(f"SELECT packed_rule_id FROM corrections WHERE {in_range(corpus.pairs)}")
    pairs = list(read_packed(store, ids.to_series().to_numpy()))
    if pairs:
        log.warning(
            "%r has corrected links in %s of its pairs. %s To keep a copy with them, use "
            "`rulestore export --to packed`",
            corpus.name,
            f"{len(pairs):,}",
            "They are kept for pairs with the same words." if keep else "They are dropped.",
        )
    return pairs if keep else []


def carry_over(writer: Writer, corrected: list[PackedRule], corpus: Corpus) -> None:
    """Refuses to lose any. A pair that comes with corrections of its own keeps those alone."""
    by_words: dict[_Words, list[PackedRule]] = defaultdict(list)
    for old in corrected:
        by_words[_words(*(side.structure for side in old.sides))].append(old)
    lost = dict(by_words)
    due: dict[int, Corrections] = {}
    for batch in packed_batches(writer, [corpus.name]):
        rows = zip(batch.ids.tolist(), batch.pairs, batch.pairs.provenance(), strict=True)
        for number, (source, target, _), own in rows:
            if alike := by_words.get(words := _words(source, target)):
                lost.pop(words, None)
                same = next((each for each in alike if each.source.structure.id == source.id), None)
                if not own.corrections:
                    due[number] = (same or alike[0]).provenance.corrections
    if lost:
        ids = sorted(old.id for alike in lost.values() for old in alike)
        raise StoreError(
            f"{writer.path}: nothing was replaced, since the new {corpus.name!r} lacks corrected "
            f"pairs: {', '.join(map(str, ids[:10]))}{', ...' * (len(ids) > 10)}. Keep them with "
            "another --corpus name or `rulestore export --to packed`, or give --drop-corrections"
        )
    if due:
        correct(writer, corpus, due)


def _words(*sides: Structure) -> _Words:
    return tuple(tuple(node.form or node.lemma for node in side.nodes) for side in sides)
