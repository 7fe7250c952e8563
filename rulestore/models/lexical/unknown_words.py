"""Guesses at an unknown source word from known words that it resembles or is made of.

A kind of guess is made only if it proved right for the rare words of the training pairs.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from rulestore.models import key_of, occurrences
from rulestore.models.lexical.lexicon import HEADWORD, Lexicon
from rulestore.models.pieces import Pieces
from rulestore.structures import Node
from rulestore.structures.word_classes import NAME

_LEAST_PART = 3
_LEAST_STEM = 4
#: Letters that an ending, or the joint of a compound, may take.
_MOST_CUT = 3
_MOST_LETTERS = 60
_MOST_GUESSES = 3
_SEPARATOR = re.compile(r"[-‐‑/_]")
#: A kind of guess must have been right this often.
_LEAST_RATE = 0.2
_MOST_TRIALS = 3_000
#: The kinds of guess, with the rates that they are taken to have until trials show otherwise.
#: Known parts are written apart; a known stem; known parts; or a known last part alone.
APART = "apart"
_USUAL_RATES = {APART: 0.6, "stem": 0.35, "compound": 0.35, "last": 0.05}


class Guess(NamedTuple):
    #: The headword of the last part, and for the parts before it a headword or an unknown text.
    headword: int
    modifiers: tuple[int | str, ...]
    score: float
    #: One of `_USUAL_RATES`, and then whatever makes it less sure.
    kind: str = ""


class _Match(NamedTuple):
    headword: int
    score: float
    pos: int | None


class Guesser:
    def __init__(self, spellings: pl.DataFrame, rates: Mapping[str, float]) -> None:
        self._known: dict[str, tuple[int, float, int | None]] = {}
        self._rates = rates
        # Where several words have the same stem, the shortest cut wins, and then the commonest.
        ranked = spellings.sort("count", maintain_order=True).with_columns(
            # Decomposed, a Korean syllable has as many letters as another script would give it.
            pl.col("spelling").str.normalize("NFD"),
            pos="pos" if "pos" in spellings else pl.lit(None, pl.Int64),
        )
        # A name fits only a whole part that is written apart.
        is_name = pl.col("pos").eq_missing(key_of(NAME))
        self._names = dict(ranked.filter(is_name).select("spelling", HEADWORD).iter_rows())
        ranked = ranked.filter(~is_name)
        for cut in (2, 1, 0):
            stems = ranked.select(
                pl.col("spelling").str.head(-cut) if cut else "spelling",
                HEADWORD,
                pl.col("count").log().clip(upper_bound=5) * 0.4 - 0.8 * cut,
                "pos",
            ).filter(pl.col("spelling").str.len_chars() >= (_LEAST_STEM if cut else 1))
            texts, *values = (column.to_list() for column in stems)
            self._known.update(zip(texts, zip(*values, strict=True), strict=True))

    def guesses(self, node: Node, own: int) -> list[Guess]:
        """The best few readings of a word's form and lemma, other than as its own headword."""
        best: dict[tuple[int, tuple[int | str, ...]], Guess] = {}
        for each in self.readings(node):
            rate = self._rates.get(each.kind, _usual_rate(each.kind))
            each = each._replace(score=each.score + 2 * math.log(rate / _USUAL_RATES["stem"]))
            if rate >= _LEAST_RATE and each.score >= best.get(each[:2], each).score:
                best[each[:2]] = each
        best.pop((own, ()), None)
        ranked = sorted(best.values(), key=lambda each: -each.score)[:_MOST_GUESSES]
        total = math.log(sum(math.exp(each.score) for each in ranked) + math.exp(-6))
        return [each._replace(score=each.score - total) for each in ranked]

    def readings(self, node: Node) -> Iterator[Guess]:
        form = node.form or node.lemma
        for text in dict.fromkeys([form, node.lemma]):
            if len(text) <= _MOST_LETTERS and not text[-1:].isdigit():
                for each in self._readings(text, key_of(node.pos or "")):
                    # What is copied must be in the text, and not only in the lemma.
                    copies = (part for part in each.modifiers if isinstance(part, str))
                    if all(part.lower() in form.lower() for part in copies):
                        yield each

    def _readings(self, text: str, pos: int) -> Iterator[Guess]:
        *written_apart, last_part = _SEPARATOR.split(text)
        before = tuple(self._whole(part) for part in written_apart if part)
        text = _letters(last_part)
        if before and text in self._names:
            yield Guess(self._names[text], before, 0.0, APART)
        for start in (0, *range(2, len(text) - _LEAST_PART + 1)):
            if (last := self._match(text[start:])) is None:
                continue
            doubts = " other" * (last.pos not in (None, pos)) + " far" * (last.score < -1)
            if start == 0:
                yield Guess(
                    last.headword, before, last.score, (APART if before else "stem") + doubts
                )
                continue
            for parts, score in self._modifiers(text[:start]):
                yield Guess(last.headword, before + parts, last.score + score, "compound" + doubts)
            # The last part alone may still say what kind of thing is meant.
            if len(text) - start >= _LEAST_STEM:
                yield Guess(last.headword, before, last.score - 3.5 - 0.3 * start, "last" + doubts)

    def _whole(self, part: str) -> int | str:
        text = _letters(part)
        return self._names.get(text) or self._known.get(text, (part,))[0]

    def _modifiers(self, text: str) -> list[tuple[tuple[int, ...], float]]:
        found: list[tuple[tuple[int, ...], float]] = []
        if len(text) >= _LEAST_PART and (whole := self._match(text)):
            found.append(((whole.headword,), whole.score - 2.0))
        for joint in range(_LEAST_PART, len(text) - _LEAST_PART + 1):
            one, other = self._match(text[:joint]), self._match(text[joint:])
            if one and other:
                found.append(((one.headword, other.headword), one.score + other.score - 5.0))
        return found

    def _match(self, text: str) -> _Match | None:
        """The known word that the text is, give or take an ending. Short matches count less."""
        for cut in range(_MOST_CUT + 1):
            size = len(text) - cut
            if (not cut or size >= _LEAST_STEM) and (found := self._known.get(text[:size])):
                return _Match(found[0], found[1] - 1.0 * cut - 0.7 * max(0, 5 - size), found[2])
        return None


def try_guesses(pieces: Pieces, lexicon: Lexicon) -> dict[str, float]:
    """Guesses at the words that were seen once, as if they had not been.

    One is right if the word's own translation is or ends in one that the guessed word has.
    """
    source, target, linked = pieces.source, pieces.target, pieces.linked
    headwords, lemmas = lexicon.headwords(source), target.treebank.nodes["lemma"].str.to_lowercase()
    once = linked[occurrences(headwords)[linked] == 1]
    once = once[source.pos[once] != key_of(NAME)]
    once = once[:: len(once) // _MOST_TRIALS + 1]
    links = pl.DataFrame({"headword": headwords[linked], "lemma": lemmas[pieces.anchor[linked]]})
    ranked = links.group_by("headword", "lemma").len().sort("len", "lemma", descending=True)
    known = dict(ranked.group_by("headword").agg(pl.col("lemma").head(3)).iter_rows())
    tried, right = Counter[str](), Counter[str]()
    for rows in (once[::2], once[1::2]):
        hidden = pl.col(HEADWORD).is_in(pl.Series(headwords[rows]).implode())
        guesser = Guesser(lexicon.spellings.filter(~hidden), {})
        nodes = source.treebank.nodes[rows]["lemma", "pos", "form"].iter_rows()
        for (lemma, pos, form), due in zip(nodes, lemmas[pieces.anchor[rows]], strict=True):
            found = guesser.readings(Node(lemma, pos=pos, form=form))
            for kind, each in {e.kind: e for e in sorted(found, key=lambda e: e.score)}.items():
                tried[kind] += 1
                right[kind] += any(_is_kin(due, own) for own in known.get(each.headword, ()))
    return {
        kind: (right[kind] + 10 * _usual_rate(kind)) / (tried[kind] + 10) for kind in sorted(tried)
    }


def _is_kin(due: str, guessed: str) -> bool:
    return due == guessed or (
        len(guessed) >= _LEAST_STEM and (due.endswith(guessed) or due[:5] == guessed[:5])
    )


def _usual_rate(kind: str) -> float:
    name, *doubts = kind.split()
    return _USUAL_RATES[name] * 0.5 ** len(doubts)


def _letters(text: str) -> str:
    return unicodedata.normalize("NFD", text.lower())
