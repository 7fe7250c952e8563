"""Signs that a treebank writes in its lemmas and not in its text, learned from the words seen.

Such are the joints of compounds and morphemes (`maa#seutu`), other readings (`Recht|Rechte`),
sense numbers (`bank_2`), and vowel signs that the spelling leaves out.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher

import polars as pl

#: A number with any sign before it, or one character that is no letter.
_SIGN = re.compile(r"(?:[^\w\s]|_)?\d+|[^\w\s]|_")
#: What may become of a sign. `cut` takes the rest of the lemma with it. Ties go to the earlier.
_TREATMENTS = ("keep", "delete", "space", "cut")
_MOST_EXAMPLES = 100


@dataclass(frozen=True, eq=False)
class LemmaMarks:
    #: By a sign's place in the lemma, and the sign with 0 for any number.
    treatments: dict[str, str] = field(default_factory=dict)

    @classmethod
    def learn(cls, words: pl.DataFrame) -> LemmaMarks:
        """From `lemma` and `form`. Each mark gets the treatment that best gives the forms."""
        signed = (
            words.select(pl.col("lemma", "form").str.to_lowercase())
            .drop_nulls()
            .filter(pl.any_horizontal(pl.all().str.contains(r"[^\p{L}\s]")))
            .unique(maintain_order=True)
        )
        shown: Counter[str] = Counter()
        lost: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for lemma, form in signed.iter_rows():
            in_form = {name for name, _ in _signs(unicodedata.normalize("NFKC", form))}
            shown.update(in_form)
            for name in {name for name, _ in _signs(lemma)} - in_form:
                lost[name].append((lemma, form))
        marks = {name: "delete" for name in sorted(lost) if len(lost[name]) > 2 * shown[name]}

        def misfit(name: str, treatment: str) -> int:
            examples = lost[name][:: len(lost[name]) // _MOST_EXAMPLES + 1]
            tried = marks | {name: treatment}
            return sum(_distance(_treated(lemma, tried), form) for lemma, form in examples)

        for name in marks:
            marks[name] = min(
                (misfit(name, each), at, each) for at, each in enumerate(_TREATMENTS)
            )[2]
        return cls({name: each for name, each in marks.items() if each != "keep"})

    def unmarked(self, lemma: str) -> str:
        """The lemma as the text would have it."""
        return _treated(lemma, self.treatments) if self.treatments else lemma


def _signs(word: str) -> Iterator[tuple[str, re.Match[str]]]:
    """Each sign with its name. A word without letters, such as `#` or `10`, is what it is."""
    if word.isalpha():
        return
    letters = [at for at, character in enumerate(word) if character.isalpha()]
    for sign in _SIGN.finditer(word) if letters else ():
        at = sign.start()
        place = "before" if at < letters[0] else "after" if at > letters[-1] else "inside"
        yield place + " " + re.sub(r"\d+", "0", sign[0]), sign


def _treated(lemma: str, treatments: Mapping[str, str]) -> str:
    text, done = "", 0
    for name, sign in _signs(lemma):
        if (treatment := treatments.get(name, "keep")) != "keep":
            text += lemma[done : sign.start()] + " " * (treatment == "space")
            done = sign.end()
            if treatment == "cut" and text:
                return text.strip()
    return (text + lemma[done:]).strip()


def _distance(one: str, other: str) -> int:
    edits = SequenceMatcher(None, one, other).get_opcodes()
    return sum(max(end - start, to - at) for kind, start, end, at, to in edits if kind != "equal")
