"""From words in order to text: multiword tokens, spaces and the first capital, all as learned."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from rulestore.structures import Node, Structure, Treebank, ranges

#: Joins the words of a multiword token. No form holds one.
_JOINT = "\n"
#: Marks every second occurrence of a sign in a sentence, since quotes open and close alike.
_CLOSING = "\n2"
_SIGN = r"^[\p{P}\p{S}]+$"
_LONGEST_TOKEN = 6

#: Its spelling, its words, and whether a space follows.
_Token = tuple[str, list[str], bool]


@dataclass(frozen=True, eq=False)
class Surface:
    #: The words, in lower case, that are mostly written as one token, and that token.
    tokens: pl.DataFrame
    #: The log odds that a gap is closed, beside a form or a kind of character, and in general.
    gaps: pl.DataFrame
    usual_odds: float
    #: The capital that a sentence starts with in place of a letter. Empty if it takes none.
    capitals: pl.DataFrame

    @classmethod
    def learn(cls, target: Treebank) -> Surface:
        words = target.nodes.select(
            "lemma",
            "space_after",
            "token",
            "token_size",
            "form",
            lower=pl.col("form").fill_null("").str.to_lowercase(),
            sentence=target.sentence_of,
        )
        return cls(
            _learn_tokens(words),
            *_gap_odds(_count_gaps(words)),
            _learn_capitals(words[target.starts]),
        )

    def write(self, structure: Structure) -> Structure:
        """The structure with its tokens, spaces, capital and text. Its nodes are in word order."""
        tokens = self._tokenize([node.form or node.lemma for node in structure.nodes])
        nodes: list[Node] = []
        for token, forms, spaced in tokens:
            for at, form in enumerate(forms):
                node, multiword = structure.nodes[len(nodes)], len(forms) > 1 and at == 0
                nodes.append(
                    node._replace(
                        form=form,
                        space_after=spaced or at < len(forms) - 1,
                        token=token if multiword else None,
                        token_size=len(forms) if multiword else 0,
                    )
                )
        return replace(structure, nodes=tuple(nodes), text=_text(tokens))

    def text(self, forms: list[str]) -> str:
        return _text(self._tokenize(forms))

    def _tokenize(self, forms: list[str]) -> list[_Token]:
        lower = [form.lower() for form in forms]
        marked = _mark_closing(lower)
        tokens, place, capital_due = [], 0, bool(self._capitals)
        while place < len(forms):
            size, token = self._token_at(forms, lower, place)
            words, place = forms[place : place + size], place + size
            if capital_due and any(map(str.isalnum, token)):
                token, words[0] = self._capitalized(token), self._capitalized(words[0])
                capital_due = False
            spaced = place == len(forms) or not self._is_closed(marked[place - 1], marked[place])
            tokens.append((token, words, spaced))
        return tokens

    def _token_at(self, forms: list[str], lower: list[str], place: int) -> tuple[int, str]:
        for size in self._token_sizes.get(lower[place], ()):
            words = lower[place : place + size]
            if len(words) == size and (token := self._tokens.get(_JOINT.join(words))):
                if token == "".join(words):
                    return size, "".join(forms[place : place + size])
                return size, self._capitalized(token) if forms[place][0].isupper() else token
        return 1, forms[place]

    def _capitalized(self, text: str) -> str:
        return self._capitals.get(text[:1], text[:1].title()) + text[1:]

    def _is_closed(self, left: str, right: str) -> bool:
        return self._odds("left", left) + self._odds("right", right) > self.usual_odds

    @cached_property
    def _odds(self) -> Callable[[str, str], float]:
        known = {(side, name): odds for side, name, odds in self.gaps.iter_rows()}

        @lru_cache(1 << 16)
        def odds(side: str, form: str) -> float:
            names = (form, form.removesuffix(_CLOSING), _kind(side, form))
            return next((known[side, n] for n in names if (side, n) in known), self.usual_odds)

        return odds

    @cached_property
    def _tokens(self) -> dict[str, str]:
        return dict(self.tokens.iter_rows())

    @cached_property
    def _token_sizes(self) -> dict[str, list[int]]:
        sizes: dict[str, set[int]] = {}
        for words in self._tokens:
            sizes.setdefault(words.split(_JOINT)[0], set()).add(words.count(_JOINT) + 1)
        return {word: sorted(found, reverse=True) for word, found in sizes.items()}

    @cached_property
    def _capitals(self) -> dict[str, str]:
        return dict(self.capitals.iter_rows())


def _learn_tokens(words: pl.DataFrame) -> pl.DataFrame:
    found = [pl.DataFrame(schema={"words": pl.String, "token": pl.String})]
    for size in words["token_size"].unique().sort():
        if 1 < size <= _LONGEST_TOKEN:
            run = pl.concat_str(
                [pl.col("lower").shift(-at) for at in range(size)], separator=_JOINT
            )
            is_token = pl.col("token_size") == size
            found.append(
                words.with_columns(words=run, token=pl.col("token").str.to_lowercase())
                .filter(pl.col("words").is_in(pl.col("words").filter(is_token).implode()))
                .filter(is_token & (is_token.mean().over("words") > 0.5))
                .group_by("words")
                .agg(pl.col("token").mode().min())
            )
    return pl.concat(found).sort("words")


def _count_gaps(words: pl.DataFrame) -> pl.DataFrame:
    starts = np.flatnonzero(words["token_size"].to_numpy() > 1)
    inside = np.zeros(len(words), dtype=bool)
    inside[ranges(starts, words["token_size"].to_numpy()[starts].astype(np.int64) - 1)] = True
    lower, token = pl.col("lower"), pl.col("token").str.to_lowercase()
    # A token that merely joins its words shows a closed gap. A contraction shows nothing.
    joins = token.str.starts_with(lower) & token.str.ends_with(lower.shift(-1))
    is_closing = lower.str.contains(_SIGN) & (
        pl.int_range(pl.len()).over("sentence", "lower") % 2 == 1
    )
    marked = pl.when(is_closing).then(lower + _CLOSING).otherwise(lower)
    gaps = (
        words.with_columns(inside=inside, marked=marked)
        .select(
            left="marked",
            right=pl.col("marked").shift(-1),
            closed=pl.col("inside") | ~pl.col("space_after"),
            telling=(pl.col("sentence") == pl.col("sentence").shift(-1))
            & (~pl.col("inside") | joins),
        )
        .filter("telling")
    )
    return pl.concat(
        gaps.group_by(form=side)
        .agg(count=pl.len(), closed=pl.sum("closed"))
        .select(pl.lit(side).alias("side"), pl.all())
        .sort("form")
        for side in ("left", "right")
    )


def _gap_odds(counts: pl.DataFrame) -> tuple[pl.DataFrame, float]:
    """A form's odds are smoothed towards those of its kind, and kept only if they differ."""
    overall = (int(counts["closed"].sum()) + 0.1) / (int(counts["count"].sum()) + 1)
    kinds = [_kind(side, form) for side, form, _, _ in counts.iter_rows()]
    share, kind = pl.col("closed") / pl.col("count"), ("side", "kind")
    # It is mostly its neighbours that close a word's gaps, so a word needs more evidence.
    prior = pl.when(pl.col("form").str.contains(r"^\w+$")).then(20).otherwise(0.5)
    odds = (
        counts.with_columns(kind=pl.Series(kinds, dtype=pl.String))
        .with_columns(usual=(share.sum().over(kind) + overall) / (pl.len().over(kind) + 1))
        .with_columns(own=(pl.col("closed") + prior * pl.col("usual")) / (pl.col("count") + prior))
        .with_columns((pl.col(name) / (1 - pl.col(name))).log() for name in ("usual", "own"))
    )
    telling = ((pl.col("own") - pl.col("usual")).abs() > 0.3) | pl.col("form").str.ends_with(
        _CLOSING
    )
    rows = [
        odds.filter(telling).select("side", name="form", odds="own"),
        odds.select("side", name="kind", odds="usual").unique(maintain_order=True),
    ]
    return pl.concat(rows).with_columns(pl.col("odds").round(4)), math.log(overall / (1 - overall))


def _learn_capitals(first_words: pl.DataFrame) -> pl.DataFrame:
    letters = first_words.select(
        letter=pl.col("lemma").str.head(1),
        capital=pl.coalesce("token", "form").str.head(1),
    ).filter(pl.col("capital").str.contains(r"[\p{Ll}\p{Lu}\p{Lt}]"))
    capitals = letters.filter(~pl.col("capital").str.contains(r"\p{Ll}"))
    if 2 * len(capitals) <= len(letters):
        return capitals.clear()
    # Some languages pair their letters in their own way, as Turkish does with i and İ.
    plain = (
        pl.col(name).str.normalize("NFD").str.head(1).str.to_uppercase() for name in letters.columns
    )
    usual = (
        capitals.filter(next(plain) == next(plain))
        .group_by("letter")
        .agg(pl.col("capital").mode().min())
    )
    return pl.concat([usual.sort("letter"), pl.DataFrame({"letter": [""], "capital": [""]})])


def _text(tokens: list[_Token]) -> str:
    return "".join([token + " " * spaced for token, _, spaced in tokens])[:-1]


def _mark_closing(forms: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    marked = []
    for form in forms:
        if not form.isalnum() and all(unicodedata.category(sign)[0] in "PS" for sign in form):
            seen[form] += 1
            form += _CLOSING * (seen[form] % 2 == 0)
        marked.append(form)
    return marked


def _kind(side: str, form: str) -> str:
    form = form.removesuffix(_CLOSING) or " "
    return _JOINT + unicodedata.category(form[-1] if side == "left" else form[0])
