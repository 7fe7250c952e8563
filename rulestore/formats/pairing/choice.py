"""Chooses how two whole sides are paired, or says why they cannot be."""

import numpy as np

from rulestore.formats.pairing.drift import (
    describe_pair,
    drift_by_ids,
    drift_by_lengths,
    first_running_number,
    lengths_favour,
)
from rulestore.formats.pairing.keys import (
    NO_PARTNER,
    Matching,
    have_parallel_ids,
    match_by_keys,
    repeats,
    unmatched,
)
from rulestore.formats.pairing.marks import without_marks
from rulestore.formats.pairing.trail import Trail
from rulestore.runtime.errors import InputError
from rulestore.runtime.reporting import log
from rulestore.structures import IntArray

_NAMED_IN_A_NOTICE = 5


def choose_pairing(source: Trail, target: Trail, shared_ids: bool) -> Matching:
    for side in (source, target):
        if not side:
            raise InputError("the file is empty: it holds no structure", side.name)
    found = match_by_keys(source, target)
    if shared_ids:
        chosen = _shared(source, target, found)
    elif len(source) != len(target):
        raise _unequal_counts(source, target, found)
    elif found is not None and _is_trusted(source, target, found):
        chosen = found
    else:
        chosen = Matching(np.arange(len(source)), "position")
        if doubt := _doubt(source, target, found):
            log.warning("the sides are paired by position, but %s", doubt)
    if chosen.key != "parallel_id" and have_parallel_ids(source, target):
        log.warning("the sides have no parallel_id in common: are they translations?")
    announce(len(chosen.matched), chosen.describe())
    return chosen


def announce(pairs: int, key: str) -> None:
    log.info("Paired %s sentence%s by %s.", f"{pairs:,}", "s" * (pairs > 1), key)


def _is_trusted(source: Trail, target: Trail, found: Matching) -> bool:
    """For sides of one length: whether the keys overrule position. An error if neither will do."""
    is_whole = len(found.matched) == len(source)
    if is_whole and (found.marks is None or not len(found.moved)):
        return True
    if found.key != "parallel_id":
        evidence = _lengths_favour_keys(source, target, found)
        if evidence < 0 or (evidence == 0 and _may_be_chance(source, target, found)):
            return False
    elif _only_lacks_keys(source, target, found):
        found.partners[:] = np.arange(len(source))
        return True
    if is_whole:
        return True
    lone = int(np.flatnonzero(found.partners == NO_PARTNER)[0])
    cause = f"by {found.describe()}, this sentence has no partner in {target.name}"
    raise InputError(cause + _advice(found), *source.place(lone))


def _lengths_favour_keys(source: Trail, target: Trail, found: Matching) -> int:
    return lengths_favour(source, target, found.partners, np.arange(len(source)))


def _only_lacks_keys(source: Trail, target: Trail, found: Matching) -> bool:
    """Whether position agrees with every parallel id that there is."""
    differ = source["parallel_id"] != target["parallel_id"]
    return not differ.any() and np.array_equal(found.partners[found.matched], found.matched)


def _may_be_chance(source: Trail, target: Trail, found: Matching) -> bool:
    """Whether sides that are parallel line by line could well have these ids."""
    if 2 * len(found.matched) < len(source):
        return True
    if found.key != "id":
        return False
    if found.keeps_order and (source["id"].has_nulls() or target["id"].has_nulls()):
        # A parser that counts its sentences may have given a failed one no number.
        return True
    if np.array_equal(found.partners[found.matched], found.matched):
        # Ids of another pattern are slips or names of one side's own; s2 against s3 is neither.
        left, right = source["id"], target["id"]
        if found.marks is not None:
            left, right = found.marks.source, found.marks.target
        left, right = (ids[found.moved].str.replace_all("[0-9]+", "0") for ids in (left, right))
        return not (left == right).any()
    starts = [first_running_number(side) for side in (source, target)]
    counting = [
        start is not None and side["id"].str.contains("^[0-9]+$").all()
        for start, side in zip(starts, (source, target), strict=True)
    ]
    return set(starts) == {0, 1} or (any(counting) if found.marks else all(counting))


def _doubt(source: Trail, target: Trail, found: Matching | None) -> str | None:
    if found is not None:
        pair = describe_pair(source, target, int(found.moved[0]))
        return f"their {found.key}s drift apart at {pair}; --shared-ids pairs them by {found.key}"
    if splits := _splits(source, target):
        return splits
    if (drift := drift_by_ids(source, target)) is not None:
        return f"their ids drift apart at {describe_pair(source, target, drift)}"
    return None


def _splits(source: Trail, target: Trail) -> str | None:
    left, right = source["id"], target["id"]
    marks = next(without_marks(left, right), None) if left.count() and right.count() else None
    if marks is None or not marks.are_splits:
        return None
    return f"their ids name different parts of a corpus ({marks.describe()})"


def _shared(source: Trail, target: Trail, found: Matching | None) -> Matching:
    if found is None:
        raise _nothing_shared(source, target)
    if _only_counts(source, target, found):
        if (pair := _hidden_gap(source, target, found)) is not None:
            near = describe_pair(source, target, pair)
            raise InputError(
                "--shared-ids cannot pair these sides: their ids only count the sentences, and by "
                f"sentence lengths the sides drift apart near {near}",
                *max(source, target, key=len).place(pair),
            )
        log.warning(
            "the ids only count the sentences, so the pairs are right only if "
            "the shorter side lacks nothing before its end"
        )
    elif len(source) == len(target) and _lengths_favour_keys(source, target, found) < 0:
        log.warning("sentence lengths agree better by position: is --shared-ids right here?")
    for side, lone in zip((source, target), unmatched(found.partners, len(target)), strict=True):
        if len(lone):
            _report_left_out(side, lone)
    return found


def _report_left_out(side: Trail, lone: IntArray) -> None:
    named = ", ".join(map(side.describe, lone[:_NAMED_IN_A_NOTICE].tolist()))
    if len(lone) > _NAMED_IN_A_NOTICE:
        named += f" and {len(lone) - _NAMED_IN_A_NOTICE:,} more"
    counts = f"{len(lone):,} of {len(side):,}"
    log.warning("left out %s sentences of %s, with no partner: %s", counts, side.name, named)


def _only_counts(source: Trail, target: Trail, found: Matching) -> bool:
    """Whether the ids of unequal sides would be the same whichever sentences were missing."""
    starts = {first_running_number(side) for side in (source, target)}
    return found.key == "id" and len(source) != len(target) and starts in ({0}, {1})


def _hidden_gap(source: Trail, target: Trail, found: Matching) -> int | None:
    """Where sentence lengths show a gap that running numbers have closed."""
    pair = drift_by_lengths(source, target)
    if pair is None:
        return None
    places, gap = np.arange(len(source)), len(target) - len(source)
    shifted = np.where(places < pair, places, np.where(places + gap < pair, -1, places + gap))
    return pair if lengths_favour(source, target, shifted, found.partners) > 0 else None


def _nothing_shared(source: Trail, target: Trail) -> InputError:
    for side in (source, target):
        ids = side["id"]
        if not ids.count():
            return InputError("--shared-ids needs ids, but no sentence has a sent_id", side.name)
        if repeats(ids):
            again = (~ids.is_first_distinct() & ids.is_not_null()).arg_true()[0]
            cause = f"--shared-ids needs distinct ids, but {ids[again][:60]!r} is used again"
            return InputError(cause, *side.place(again))
    first = " and ".join(repr(side["id"].drop_nulls()[0][:60]) for side in (source, target))
    cause = _splits(source, target) or f"their first are {first}"
    return InputError(f"it shares no id with {target.name}: {cause}", source.name)


def _unequal_counts(source: Trail, target: Trail, found: Matching | None) -> InputError:
    cause = f"{source.name} has {len(source):,} sentences but {target.name} has {len(target):,}"
    longer, end = max(source, target, key=len), min(len(source), len(target))
    if found is not None and not _only_counts(source, target, found):
        lone = int(unmatched(found.partners, len(target))[longer is target][0])
        cause += f"; by {found.describe()}, {longer.describe(lone)} has no partner"
        return InputError(cause + _advice(found), *longer.place(lone))
    if (pair := drift_by_ids(source, target)) is not None:
        cause += f"; by their ids, the sides drift apart at {describe_pair(source, target, pair)}"
    elif (pair := drift_by_lengths(source, target)) is not None:
        near = describe_pair(source, target, pair)
        cause += f"; by sentence lengths, the sides drift apart near {near}"
    else:
        pair = end
        cause += "; this is the first with no partner"
    if found is not None and _hidden_gap(source, target, found) is None:
        cause += f". If the shorter side only ends early, --shared-ids keeps the first {end:,}"
    return InputError(cause, *longer.place(pair))


def _advice(found: Matching) -> str:
    return f". Give --shared-ids to keep the {len(found.matched):,} that both sides have"
