"""From linked pairs to packed rules."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.packing.packed import PackedRule, PackedRules
from rulestore.packing.primitives import serialize_primitives
from rulestore.packing.roots import Policy, find_roots
from rulestore.packing.unpacking import Unpacker
from rulestore.runtime.errors import InputError
from rulestore.structures import BoolArray, Pairs

#: An edited pair is listed in order to count it.
MAX_EDITED_RULES = 100_000


class Edits(NamedTuple):
    """For each node row, whether the dep statements list it as optional."""

    source_optional: BoolArray
    target_optional: BoolArray


def pack(
    pairs: Pairs, policy: Policy, edits: Edits | None = None
) -> tuple[PackedRules, pl.DataFrame]:
    """The packed rules, and the types of their primitive rules."""
    roots = find_roots(pairs, policy)
    packed = PackedRules.of(pairs, roots)
    if edits is not None:
        packed = _edit(packed, edits)
    return packed, serialize_primitives(packed, roots)


def pack_again(stale: PackedRules, changed: BoolArray, policy: Policy) -> PackedRules:
    """After the links of some pairs have changed. The others keep their edits."""
    pairs = stale.pairs
    packed = replace(PackedRules.of(pairs, find_roots(pairs, policy)), ids=stale.ids)
    if not (stale.edited & ~changed).any():
        return packed
    edits = Edits(
        np.where(changed[pairs.source.sentence_of], packed.source_optional, stale.source_optional),
        np.where(changed[pairs.target.sentence_of], packed.target_optional, stale.target_optional),
    )
    return _edit(packed, edits)


def _edit(packed: PackedRules, edits: Edits) -> PackedRules:
    source, target = packed.pairs.source, packed.pairs.target
    edited = np.zeros(len(packed), dtype=bool)
    edited[source.sentence_of[edits.source_optional != packed.source_optional]] = True
    edited[target.sentence_of[edits.target_optional != packed.target_optional]] = True
    packed = replace(packed, edited=edited, **edits._asdict())

    places = np.flatnonzero(edited)
    counts: list[str] = []
    for place, each in zip(places.tolist(), packed.take(places), strict=True):
        listed = _list_counts(each)
        if sum(listed) > MAX_EDITED_RULES:
            raise InputError(
                f"the edited statements of this pair allow more than {MAX_EDITED_RULES:,} rules, "
                "which is the limit for an edited pair; make more dependents obligatory",
                source.sentences["file"][place],
                source.sentences["line"][place],
            )
        counts += map(str, listed)
    if not counts:
        return packed
    rows = np.flatnonzero(edited[packed.roots["pair"].to_numpy()])
    column = packed.roots["rule_count"].scatter(rows, counts)
    return replace(packed, roots=packed.roots.with_columns(column))


def _list_counts(packed: PackedRule) -> list[int]:
    """The number of rules at each root. Listing stops just past the limit."""
    unpacker, counts, left = Unpacker(packed), [], MAX_EDITED_RULES + 1
    for root in packed.roots:
        counts.append(sum(1 for _ in islice(unpacker.at(root).each(), left)))
        if not (left := left - counts[-1]):
            break
    return counts
