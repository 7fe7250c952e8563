"""Getting rules out of a store. A file appears whole or not at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, get_args

from rulestore.api.handle import Handle, Names, as_names, as_stored, require_at_least
from rulestore.formats import write_links
from rulestore.formats.packed_text.writer import HEADER, serialize_corpus
from rulestore.packing import PackedRules, Unpacker, count_up_to, serialize
from rulestore.packing.text import serialize_enumerated, serialize_packed
from rulestore.runtime.errors import LimitError, UsageError
from rulestore.runtime.files import StrPath, guard_output, whole_output, write_text
from rulestore.runtime.reporting import progress
from rulestore.store import Reader, list_corpora, packed_batches, stats

ExportKind = Literal["packed", "rules", "parquet", "links"]
MAX_EXPORTED_RULES = 5_000_000


class Exporting(Handle):
    def export(
        self,
        out: StrPath,
        to: ExportKind,
        *,
        corpus: Names = (),
        overwrite: bool = False,
        constraints: bool = False,
        lemma: str | None = None,
        max_size: int | None = None,
        max_rules: int | None = None,
    ) -> None:
        """Write packed text, enumerated rules, all tables or links. `-` is standard output.

        `constraints`, `lemma`, `max_size` and `max_rules` are for enumerated rules.
        """
        require_at_least(1, max_size=max_size, max_rules=max_rules)
        if to not in get_args(ExportKind):
            raise UsageError(
                f"cannot export to {to!r}; choose from {', '.join(get_args(ExportKind))}"
            )
        if to != "rules" and (constraints or lemma is not None or max_size is not None):
            raise UsageError("--constraints, --lemma and --max-size go with --to rules")
        database, names = self._database, as_names(corpus)
        list_corpora(database, names)
        if to == "parquet":
            self._export_parquet(Path(out), names, overwrite)
            return
        if to == "packed":
            lines = _packed_text(database, names)
        elif to == "links":
            lines = (
                line for batch in _batches(database, names) for line in write_links(batch.pairs)
            )
        else:
            lemma = None if lemma is None else as_stored(lemma)
            total = _count_rules(database, names, lemma, max_size)
            max_rules = max_rules or MAX_EXPORTED_RULES
            if total > max_rules:
                raise LimitError(
                    f"that is {total:,} rules, and the limit is {max_rules:,}; narrow them with "
                    "--max-size, --lemma or --corpus, raise --max-rules, or export --to packed"
                )
            lines = _rules(database, names, lemma, max_size, constraints)
        write_text(out, lines, overwrite, [self.path])

    def _export_parquet(self, out: Path, names: Sequence[str], overwrite: bool) -> None:
        from rulestore.store.parquet import is_parquet_export, write_parquet

        if names or str(out) == "-":
            raise UsageError("--to parquet writes the whole store, into a folder")
        is_empty = out.is_dir() and not any(out.iterdir())
        is_ours = is_parquet_export(out) and all(f.suffix == ".parquet" for f in out.iterdir())
        guard_output(out, overwrite or is_empty, [self.path])
        if out.exists() and not (is_empty or is_ours):
            raise UsageError(f"{out} holds more than a Parquet export, so it will not be replaced")
        with whole_output(out, overwrite=overwrite or is_empty) as folder:
            write_parquet(self._database, folder)


def _batches(
    store: Reader, names: Sequence[str], doing: str = "Exporting"
) -> Iterator[PackedRules]:
    total = sum(len(corpus.pairs) for corpus in list_corpora(store, names))
    with progress(doing, total) as advance:
        for batch in packed_batches(store, names, size=2_000):
            yield batch
            advance(len(batch))


def _packed_text(store: Reader, names: Sequence[str]) -> Iterator[str]:
    yield HEADER
    for corpus in list_corpora(store, names):
        yield serialize_corpus(corpus.name, corpus.policy.roots, corpus.policy.obligatory)
        for batch in _batches(store, [corpus.name]):
            yield from map(serialize_packed, batch)


def _count_rules(store: Reader, names: Sequence[str], lemma: str | None, most: int | None) -> int:
    if lemma is None and most is None:
        return stats(store, names).rules
    batches = _batches(store, names, "Counting")
    return sum(count_up_to(packed, most, lemma) for batch in batches for packed in batch)


def _rules(
    store: Reader, names: Sequence[str], lemma: str | None, most: int | None, constraints: bool
) -> Iterator[str]:
    for batch in _batches(store, names):
        for packed in batch:
            for rule in Unpacker(packed).rules(most, lemma):
                if constraints:
                    yield serialize_enumerated(packed.id, rule)
                else:
                    yield f"{serialize(rule)}\n"
