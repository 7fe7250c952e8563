"""From a lemma, a part of speech and features to a form: seen forms first, affix rules after."""

import math
from collections import Counter, defaultdict
from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from rulestore.models import key_of, runs_of
from rulestore.models.vocabulary import Vocabulary
from rulestore.models.words import Tag
from rulestore.structures import Features, read_bundle

#: The most letters at the end of a lemma that choose among the affix rules.
_ENDING = 4
_MOST_FORMS = 3

#: A rule takes `strip` letters from the end of a lemma, and adds a prefix and a suffix.
AFFIX_SCHEMA = pl.Schema(
    {
        "pos": pl.String,
        "features": pl.String,
        "ending": pl.String,
        "prefix": pl.String,
        "strip": pl.Int32,
        "suffix": pl.String,
    }
)

_Edit = tuple[str, int, str]


def learn_affixes(vocabulary: Vocabulary) -> pl.DataFrame:
    """For each tag and ending, the edit that most words take, where a shorter ending's differs."""
    counts: dict[tuple[str | None, str, str], Counter[_Edit]] = defaultdict(Counter)
    words = vocabulary.words.select("lemma", "pos", "features", "form").drop_nulls("form")
    for lemma, pos, features, form in words.iter_rows():
        lemma = vocabulary.marks.unmarked(lemma).lower()
        edit = _edit(lemma, form.lower())
        # An edit that takes away most of a word is no affix.
        if 2 * edit[1] <= len(lemma):
            for size in range(edit[1], min(len(lemma), _ENDING) + 1):
                counts[pos, features, lemma[len(lemma) - size :]][edit] += 1
            if edit[1]:
                counts[pos, features, ""]["", 0, ""] += 0

    rules: dict[tuple[str | None, str, str], _Edit] = {}
    for (pos, features, ending), edits in sorted(counts.items(), key=lambda each: len(each[0][2])):
        ((edit, count),) = edits.most_common(1)
        shorter = (rules.get((pos, features, ending[cut:])) for cut in range(1, len(ending) + 1))
        if edit != next(filter(None, shorter), None) and (count > 1 or len(ending) != 1):
            rules[pos, features, ending] = edit
    return pl.DataFrame([(*key, *edit) for key, edit in rules.items()], AFFIX_SCHEMA, orient="row")


class Inflector:
    def __init__(self, vocabulary: Vocabulary, affixes: pl.DataFrame) -> None:
        self._vocabulary, self._affixes = vocabulary, affixes
        self.forms = lru_cache(1 << 16)(self._forms)

    def inflect(self, lemma: str, pos: str | None, features: Features) -> str:
        return self.forms(lemma, pos, features)[0][0]

    def _forms(self, lemma: str, pos: str | None, features: Features) -> list[tuple[str, float]]:
        """The possible forms with their log probabilities, best first."""
        vocabulary, wanted = self._vocabulary, set(features)
        first, count = runs_of(vocabulary.lemmas, np.array(key_of(lemma.lower())), 1_000)
        seen: dict[tuple[bool, bool, int], Counter[str]] = defaultdict(Counter)
        for row in range(int(first), int(first + count)):
            word = vocabulary.word(row)
            exact = word.pos == pos and word.features == features
            # A word that only says more, or less, than is asked for is the next best thing.
            close = word.pos == pos or pos is None
            close &= wanted <= set(word.features) or (
                bool(word.features) and wanted > set(word.features)
            )
            if word.form is not None and close:
                likeness = (exact, word.lemma == lemma, len(wanted & set(word.features)))
                form = word.form if word.lemma == lemma else _cased_like(lemma, word.form)
                seen[likeness][form] += vocabulary.words["count"][row]
        if not seen:
            return [(self._by_affixes(vocabulary.marks.unmarked(lemma), pos, features), 0.0)]
        forms = seen[max(seen)]
        return [
            (form, math.log(count / forms.total()))
            for form, count in forms.most_common(_MOST_FORMS)
        ]

    def _by_affixes(self, lemma: str, pos: str | None, features: Features) -> str:
        rules = self._rules.get((pos, features))
        if rules is None and features:
            overlaps = {
                tag: 2 * len(set(tag[1]) & set(features)) - len(tag[1])
                for tag in self._rules
                if tag[0] == pos
            }
            nearest = max(overlaps, key=overlaps.__getitem__, default=None)
            rules = self._rules[nearest] if nearest and overlaps[nearest] >= 0 else None
        if not (rules and lemma[-1:].isalpha()):
            return lemma
        for size in range(min(_ENDING, len(lemma)), -1, -1):
            if edit := rules.get(lemma[len(lemma) - size :].lower()):
                prefix, strip, suffix = edit
                return prefix + lemma[: len(lemma) - strip] + suffix or lemma
        return lemma

    @cached_property
    def _rules(self) -> dict[Tag, dict[str, _Edit]]:
        rules: dict[Tag, dict[str, _Edit]] = defaultdict(dict)
        for pos, features, ending, prefix, strip, suffix in self._affixes.iter_rows():
            rules[pos, read_bundle(features)][ending] = (prefix, strip, suffix)
        return dict(rules)


def _edit(lemma: str, form: str) -> _Edit:
    """The edit that keeps the most of the lemma's start, somewhere near the start of the form."""
    if form.startswith(lemma):
        return "", 0, form[len(lemma) :]
    kept, start = max((shared_start(lemma, form[at:]), -at) for at in range(4))
    return form[:-start], len(lemma) - kept, form[kept - start :]


def shared_start(one: str, other: str) -> int:
    differing = (
        at for at, letters in enumerate(zip(one, other, strict=False)) if letters[0] != letters[1]
    )
    return next(differing, min(len(one), len(other)))


def _cased_like(lemma: str, form: str) -> str:
    return form[0].upper() + form[1:] if lemma[:1].isupper() else form.lower()
