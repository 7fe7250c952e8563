"""Guesses at an unknown source word from known words that it resembles or is made of."""

import math
import re
import unicodedata
from collections.abc import Set
from typing import NamedTuple

import polars as pl

from rulestore.models.lexical.lexicon import HEADWORD

_LEAST_PART = 3
_LEAST_STEM = 4
#: Letters that an ending, or the joint of a compound, may take.
_MOST_CUT = 3
_MOST_LETTERS = 60
_MOST_GUESSES = 3
_SEPARATOR = re.compile(r"[-‐‑/_]")


class Guess(NamedTuple):
    #: The headword of the last part, and for the parts before it a headword or an unknown text.
    headword: int
    modifiers: tuple[int | str, ...]
    score: float


class Guesser:
    def __init__(self, spellings: pl.DataFrame, names: Set[int]) -> None:
        """The headwords in `names` fit only a whole part that is written apart."""
        self._known: dict[str, tuple[int, float]] = {}
        # Where several words have the same stem, the shortest cut wins, and then the commonest.
        ranked = spellings.sort("count", maintain_order=True)
        # Decomposed, a Korean syllable has as many letters as another script would give it.
        ranked = ranked.with_columns(pl.col("spelling").str.normalize("NFD"))
        is_name = pl.col(HEADWORD).is_in(list(names))
        self._names = dict(ranked.filter(is_name).select("spelling", HEADWORD).iter_rows())
        ranked = ranked.filter(~is_name)
        for cut in (2, 1, 0):
            stems = ranked.select(
                pl.col("spelling").str.head(-cut) if cut else "spelling",
                HEADWORD,
                pl.col("count").log().clip(upper_bound=5) * 0.4 - 0.8 * cut,
            ).filter(pl.col("spelling").str.len_chars() >= (_LEAST_STEM if cut else 1))
            texts, *values = (column.to_list() for column in stems)
            self._known.update(zip(texts, zip(*values, strict=True), strict=True))

    def guesses(self, form: str, lemma: str, own: int) -> list[Guess]:
        """The best few readings of a word's form and lemma, other than as its own headword."""
        best: dict[tuple[int, tuple[int | str, ...]], float] = {}
        for text in dict.fromkeys([form, lemma]):
            if len(text) <= _MOST_LETTERS and not text[-1:].isdigit():
                for headword, modifiers, score in self._readings(text):
                    # What is copied must be in the text, and not only in the lemma.
                    if any(isinstance(p, str) and p.lower() not in form.lower() for p in modifiers):
                        continue
                    best[headword, modifiers] = max(
                        score, best.get((headword, modifiers), -math.inf)
                    )
        best.pop((own, ()), None)
        ranked = sorted(best.items(), key=lambda entry: -entry[1])[:_MOST_GUESSES]
        total = math.log(sum(math.exp(score) for _, score in ranked) + math.exp(-6))
        return [Guess(*reading, score - total) for reading, score in ranked]

    def _readings(self, text: str) -> list[Guess]:
        *written_apart, last_part = _SEPARATOR.split(text)
        before = tuple(self._whole(part) for part in written_apart if part)
        text = _letters(last_part)
        readings = [Guess(self._names[text], before, 0.0)] if before and text in self._names else []
        for start in (0, *range(2, len(text) - _LEAST_PART + 1)):
            last = self._match(text[start:])
            if last is None:
                continue
            if start == 0:
                readings.append(Guess(last[0], before, last[1]))
                continue
            readings += [
                Guess(last[0], before + parts, last[1] + score)
                for parts, score in self._modifiers(text[:start])
            ]
            # The last part alone still says what kind of thing is meant.
            if len(text) - start >= _LEAST_STEM:
                readings.append(Guess(last[0], before, last[1] - 3.5 - 0.3 * start))
        return readings

    def _whole(self, part: str) -> int | str:
        text = _letters(part)
        return self._names.get(text) or self._known.get(text, (part,))[0]

    def _modifiers(self, text: str) -> list[tuple[tuple[int, ...], float]]:
        found: list[tuple[tuple[int, ...], float]] = []
        if len(text) >= _LEAST_PART and (whole := self._match(text)):
            found.append(((whole[0],), whole[1] - 2.0))
        for joint in range(_LEAST_PART, len(text) - _LEAST_PART + 1):
            one, other = self._match(text[:joint]), self._match(text[joint:])
            if one and other:
                found.append(((one[0], other[0]), one[1] + other[1] - 5.0))
        return found

    def _match(self, text: str) -> tuple[int, float] | None:
        """The known word that the text is, give or take an ending. Short matches count less."""
        for cut in range(_MOST_CUT + 1):
            size = len(text) - cut
            if (not cut or size >= _LEAST_STEM) and (found := self._known.get(text[:size])):
                return found[0], found[1] - 1.0 * cut - 0.7 * max(0, 5 - size)
        return None


def _letters(text: str) -> str:
    return unicodedata.normalize("NFD", text.lower())
