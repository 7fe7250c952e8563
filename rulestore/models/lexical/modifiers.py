"""The translations of the first parts of an unknown compound."""

from collections.abc import Iterator

import polars as pl

from rulestore.models.lexical.candidates import Entries
from rulestore.models.lexical.inputs import Inputs
from rulestore.models.lexical.unknown_words import Guess
from rulestore.models.lexical.wordings import Extra, anchor_of, extras_of

_MOST_MODIFIERS = 3
_Way = tuple[tuple[Extra, ...], float]


def plain_translations(entries: Entries) -> dict[int, list[tuple[str, float]]]:
    """For each entry, the wordings of its commonest few cores, with their lexical weights."""
    rules = entries.rules.filter(pl.col("condition").is_null()).unique(
        ["entry", "label"], keep="first"
    )
    cores = entries.cores.join(
        rules["entry", "label", "wording"], ["entry", "label"], maintain_order="left"
    )
    found: dict[int, list[tuple[str, float]]] = {}
    commonest = cores.filter(pl.int_range(pl.len()).over("entry") < _MOST_MODIFIERS)
    for entry, wording, forward in commonest["entry", "wording", "forward"].iter_rows():
        found.setdefault(entry, []).append((wording, forward))
    return found


def modifiers(
    inputs: Inputs, guess: Guess, translations: dict[int, list[tuple[str, float]]]
) -> list[_Way]:
    """The best few translations of the first parts of a compound, out of context."""
    vocabulary = inputs.labels.vocabulary

    def ways(part: int | str) -> Iterator[_Way]:
        if isinstance(part, str):
            yield (Extra(vocabulary.copy_of(part), True),), 0.0
            return
        for wording, forward in translations[part]:
            anchor = Extra(vocabulary.commonest(anchor_of(wording)), False)
            words = sorted([anchor, *extras_of(wording)], key=lambda each: not each.before)
            yield tuple(Extra(extra.word, True) for extra in words), forward

    found: list[_Way] = [((), 0.0)]
    for part in guess.modifiers:
        found = [
            (words + more, score + cost) for more, cost in ways(part) for words, score in found
        ]
        found = sorted(found, key=lambda way: -way[1])[:_MOST_MODIFIERS]
    return found
