"""Packed rules to and from packed text, whose rule roots must be those that its links give."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import cast

import numpy as np
import polars as pl

from rulestore.formats.packed_text import CorpusHeader, PackedRecord, writer
from rulestore.formats.packed_text.reader import ONLY_MOVES, read_records
from rulestore.packing.canonical import canonical_order
from rulestore.packing.packed import PackedRule, PackedRules
from rulestore.packing.packer import Edits
from rulestore.packing.roots import Policy, find_roots
from rulestore.packing.rule import Pattern, Rule
from rulestore.runtime.choices import RootsName
from rulestore.runtime.errors import InputError
from rulestore.runtime.memory import collector_paused
from rulestore.structures import Pairs

#: Records become columns soon, which take far less memory.
_RECORDS_AT_ONCE = 100
#: A record, after its corpus and its line.
_Placed = tuple[CorpusHeader, int, PackedRecord]


def serialize_packed(packed: PackedRule) -> str:
    roots = [(root.source, root.target) for root in packed.roots]
    record = PackedRecord(packed.id, *packed.sides, packed.links, roots, packed.provenance)
    return writer.serialize_record(record)


def serialize_enumerated(packed_rule_id: int, rule: Rule) -> str:
    numbers = canonical_order(rule).numbers

    def plain(side: Pattern) -> writer.RuleSide:
        variables = {node: numbers[variable] for node, variable in side.variables.items()}
        return side.structure.nodes, side.children, variables, side.extra_edges()

    return writer.serialize_enumerated(packed_rule_id, plain(rule.source), plain(rule.target))


def read_packed_text(
    lines: Iterable[str], file: str, batch_size: int
) -> Iterator[tuple[CorpusHeader, Policy, Iterator[tuple[Pairs, Edits]]]]:
    """Each corpus: its header, its policy, and its pairs in batches, to be used up in turn."""
    for header, placed in groupby(read_records(lines, file), itemgetter(0)):
        policy = Policy(cast(RootsName, header.roots), header.obligatory)
        yield header, policy, _batches(placed, batch_size, policy, file)


def _batches(
    placed: Iterator[_Placed], size: int, policy: Policy, file: str
) -> Iterator[tuple[Pairs, Edits]]:
    for first in placed:
        with collector_paused():
            batch = _checked(chain([first], islice(placed, size - 1)), policy, file)
        yield batch


def _checked(placed: Iterator[_Placed], policy: Policy, file: str) -> tuple[Pairs, Edits]:
    lines: list[int] = []
    listed: set[tuple[int, int, int]] = set()
    source_optional: list[bool] = []
    target_optional: list[bool] = []
    parts = []
    while chunk := list(islice(placed, _RECORDS_AT_ONCE)):
        for _, line, record in chunk:
            listed.update((len(lines), *root) for root in record.roots)
            lines.append(line)
            source_optional += record.source.optional
            target_optional += record.target.optional
        linked = ((each.source.structure, each.target.structure, each.links) for *_, each in chunk)
        parts.append(Pairs.from_structures(linked, [each.provenance for *_, each in chunk]))
    pairs = Pairs.concat(parts)
    sentences = pairs.source.sentences.with_columns(file=pl.lit(file), line=pl.Series(lines))
    pairs = replace(pairs, source=replace(pairs.source, sentences=sentences))

    due = PackedRules.of(pairs, find_roots(pairs, policy)).roots["pair", "source", "target"]
    if wrong := listed.symmetric_difference(due.iter_rows()):
        cause = f"the rule roots are not those that the trees and links give; {ONLY_MOVES}"
        raise InputError(cause, file, lines[min(wrong)[0]])
    return pairs, Edits(np.array(source_optional, bool), np.array(target_optional, bool))
