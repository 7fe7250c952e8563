"""Language marks in ids: what every id of one side has, and those of the other side lack."""

import re
from collections import Counter
from collections.abc import Iterator
from os.path import commonprefix
from typing import NamedTuple

import polars as pl

_WORD_OR_NUMBER = r"\p{Lu}?\p{Ll}+|\p{Lu}+|\p{L}+|\p{N}+"
#: Ids that differ in these number different sentences alike.
_SPLIT = re.compile(
    r"train(ing)?|trn|dev(el(opment)?|test)?|val(id(ation)?)?|tun(e|ing)|test(ing)?|tst|eval", re.I
)


class Unmarked(NamedTuple):
    """The ids of two sides without their marks, and those marks."""

    source: pl.Series
    target: pl.Series
    source_marks: list[str]
    target_marks: list[str]

    @property
    def are_splits(self) -> bool:
        """Whether the marks name two parts of a corpus, as in train-1 and dev-1."""
        sides = self.source_marks, self.target_marks
        return all(any(map(_SPLIT.fullmatch, marks)) for marks in sides)

    def describe(self) -> str:
        marks = (self.source_marks, self.target_marks)
        return " and ".join(repr("-".join(words)) for words in marks if words)


def without_marks(source: pl.Series, target: pl.Series) -> Iterator[Unmarked]:
    """Each way in which the sides may be marked, the likelier first."""
    for way in (_without_words, _without_affixes):
        found = way(source, target)
        if found.source_marks != found.target_marks:
            yield found


def _without_words(source: pl.Series, target: pl.Series) -> Unmarked:
    """A mark that is a word of its own, anywhere: de-1, 1.de, news_de_1, D0001."""
    parts = [ids.str.extract_all(_WORD_OR_NUMBER) for ids in (source, target)]
    left, right = map(_constant_words, parts)
    # Taken from both sides, since "de" may also stand in a title that they share.
    is_kept = ~pl.element().is_in(list(left | right))
    if left != right:
        source, target = (each.list.filter(is_kept).list.join(" ") for each in parts)
    source, target = source.replace("", None), target.replace("", None)
    return Unmarked(source, target, list(left - right), list(right - left))


def _constant_words(parts: pl.Series) -> Counter[str]:
    """The words that stand in every id, and how often at least."""
    parts = parts.drop_nulls()
    words = dict.fromkeys(word for word in parts[0][:50] if word.isalpha())
    least = {word: int(parts.list.count_matches(word).to_numpy().min()) for word in words}
    return +Counter(least)


def _without_affixes(source: pl.Series, target: pl.Series) -> Unmarked:
    """A mark that is joined to other letters, at either end: dewiki1, denews1."""
    rests, marks = [], []
    for ids in (source, target):
        found = []
        for _ in range(2):
            shared = commonprefix([str(ids.min()), str(ids.max())])  # noqa: RUF071, no paths
            found.append(re.split(r"[\W\d_]", shared)[0])
            ids = ids.str.strip_prefix(found[-1]).str.reverse()
        rests.append(ids.replace("", None))
        marks.append([mark for mark in (found[0], found[1][::-1]) if mark])
    return Unmarked(rests[0], rests[1], marks[0], marks[1])
