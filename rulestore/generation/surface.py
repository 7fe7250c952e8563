"""From words in order to text: multiword tokens, spaces and the first capital, all as learned."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from rulestore.generation.clitics import Clitics
from rulestore.generation.spacing import (
    CLOSING,
    Gap,
    Neighbour,
    Spacer,
    Spacing,
    mark_closing,
    spacer_of_odds,
)
from rulestore.models.words import Tag
from rulestore.structures import IntArray, Node, Structure, Treebank, ranges, serialize_bundle

#: Joins the words of a multiword token. No form holds one.
_JOINT = "\n"
_SIGN = r"^[\p{P}\p{S}]+$"
#: A tab, or whatever some program takes for the end of a line, with any spaces around it.
_BREAK = re.compile(r" *[\t-\r\x1c-\x1e\x85\u2028\u2029][\t-\r\x1c-\x1e\x85\u2028\u2029 ]*")

#: Its spelling, its words, and whether a space follows.
_Token = tuple[str, list[str], bool]


@dataclass(frozen=True, eq=False)
class Surface:
    #: The words, in lower case, that are mostly written as one token, and that token.
    tokens: pl.DataFrame
    #: The capital that a sentence starts with in place of a letter. Empty if it takes none.
    capitals: pl.DataFrame
    spacing: Spacing | None = None
    clitics: Clitics = field(default_factory=Clitics)
    #: What a store that was trained without `spacing` has in its place.
    gaps: pl.DataFrame | None = None
    usual_odds: float = 0.0

    @classmethod
    def learn(cls, target: Treebank) -> Surface:
        words = target.nodes.with_columns(
            lower=_lowered(pl.col("form").fill_null("")), sentence=target.sentence_of
        )
        written = _written_tokens(words)
        clitics, hosted = Clitics.learn(dict.fromkeys(written.values()))
        contractions = [row for row, (forms, _) in written.items() if forms not in hosted]
        return cls(
            _learn_tokens(words, Counter(written.values())),
            _learn_capitals(words[target.starts]),
            _learn_spacing(words, contractions),
            clitics,
        )

    def write(self, structure: Structure) -> Structure:
        """The structure with its tokens, spaces, capital and text. Its nodes are in word order."""
        tokens = self._tokenize(
            [node.form or node.lemma for node in structure.nodes],
            [(node.pos, node.features) for node in structure.nodes],
        )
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

    def text(self, forms: list[str], tags: Sequence[Tag] | None = None) -> str:
        return _text(self._tokenize(forms, tags or [(None, ())] * len(forms)))

    def _tokenize(self, forms: list[str], tags: Sequence[Tag]) -> list[_Token]:
        forms = list(map(_on_one_line, forms))
        lower = [form.lower() for form in forms]
        words = list(map(_neighbour, mark_closing(lower), tags))
        gaps = [*map(self._between, words, words[1:]), Gap.SPACE]
        tokens, place, capital_due = [], 0, bool(self._capitals)
        while place < len(forms):
            end = place + self._seen_size(lower, place)
            while gaps[end - 1] == Gap.IN_TOKEN and not self._is_contraction(lower, place, end):
                end += 1
            parts = forms[place:end]
            token = parts[0] if len(parts) == 1 else self._spelled(parts)
            if capital_due and any(map(str.isalnum, token)):
                # A word with a capital further in, such as iPhone, is written as it is meant.
                if not any(map(str.isupper, parts[0][1:])):
                    token, parts[0] = self._capitalized(token), self._capitalized(parts[0])
                capital_due = False
            tokens.append((token, parts, gaps[end - 1] == Gap.SPACE))
            place = end
        return tokens

    def _seen_size(self, lower: list[str], place: int) -> int:
        """The words of the longest seen token that starts here, or 1."""
        for size in self._token_sizes.get(lower[place], ()):
            words = lower[place : place + size]
            if len(words) == size and _JOINT.join(words) in self._tokens:
                return size
        return 1

    def _is_contraction(self, lower: list[str], start: int, end: int) -> bool:
        """Whether only the table of tokens can spell these words, so that no more may join them."""
        token = self._tokens.get(_JOINT.join(lower[start:end]))
        return token is not None and token != self.clitics.join(lower[start:end])

    def _spelled(self, forms: list[str]) -> str:
        joined, seen = self.clitics.join(forms), self._tokens.get(_JOINT.join(forms).lower())
        if seen is None or seen == joined.lower():
            return joined
        return self._capitalized(seen) if forms[0][0].isupper() else seen

    def _capitalized(self, text: str) -> str:
        return self._capitals.get(text[:1], text[:1].title()) + text[1:]

    @cached_property
    def _between(self) -> Spacer:
        if self.spacing is not None:
            return self.spacing.between
        assert self.gaps is not None
        return spacer_of_odds(self.gaps, self.usual_odds)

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


@lru_cache(1 << 16)
def _on_one_line(form: str) -> str:
    return _BREAK.sub(" ", form).strip(" ") or " "


@lru_cache(1 << 16)
def _neighbour(marked: str, tag: Tag) -> Neighbour:
    return Neighbour(marked, tag[0] or "", serialize_bundle(tag[1]))


def _lowered(text: pl.Expr) -> pl.Expr:
    return text.str.replace_all(_BREAK.pattern, " ").str.to_lowercase()


def _written_tokens(words: pl.DataFrame) -> dict[int, tuple[tuple[str, ...], str]]:
    """By its first row, each multiword token's words and spelling."""
    lower = words["lower"].to_list()
    tokens = words.with_row_index().filter(pl.col("token_size") > 1, pl.col("token") != "")
    rows = tokens.select("index", "token_size", _lowered(pl.col("token"))).iter_rows()
    return {row: (tuple(lower[row : row + size]), token) for row, size, token in rows}


def _learn_tokens(
    words: pl.DataFrame, written: Counter[tuple[tuple[str, ...], str]]
) -> pl.DataFrame:
    spellings: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
    sizes: dict[str, set[int]] = defaultdict(set)
    for (forms, token), count in sorted(written.items()):
        spellings[forms][token] = count
        sizes[forms[0]].add(len(forms))
    lower = words["lower"].to_list()
    runs = Counter(
        tuple(lower[row : row + size])
        for row in words["lower"].is_in(list(sizes)).arg_true()
        for size in sizes[lower[row]]
    )
    usual = [
        (_JOINT.join(forms), tokens.most_common(1)[0][0])
        for forms, tokens in spellings.items()
        if 2 * tokens.total() > runs[forms]
    ]
    return pl.DataFrame(usual, {"words": pl.String, "token": pl.String}, orient="row")


def _learn_spacing(words: pl.DataFrame, contractions: list[int]) -> Spacing:
    """`contractions` are the first rows of the tokens that say nothing of other words' gaps."""
    sizes = words["token_size"].to_numpy().astype(np.int64)

    def inside(starts: IntArray) -> pl.Series:
        return pl.Series(np.isin(np.arange(len(words)), ranges(starts, sizes[starts] - 1)))

    lower = pl.col("lower")
    is_closing = lower.str.contains(_SIGN) & (
        pl.int_range(pl.len()).over("sentence", "lower") % 2 == 1
    )
    neighbours = words.select(
        pl.when(is_closing).then(lower + CLOSING).otherwise(lower),
        pl.col("pos", "features").fill_null(""),
    )
    distinct = neighbours.unique(maintain_order=True)
    numbers = neighbours.join(distinct.with_row_index(), distinct.columns, maintain_order="left")
    gaps = words.select(
        left=numbers["index"],
        right=numbers["index"].shift(-1),
        gap=pl.when(inside(np.flatnonzero(sizes > 1)))
        .then(Gap.IN_TOKEN.value)
        .when("space_after")
        .then(Gap.SPACE.value)
        .otherwise(Gap.CLOSED.value),
        telling=(pl.col("sentence") == pl.col("sentence").shift(-1))
        & ~inside(np.array(contractions, dtype=np.int64)),
    )
    return Spacing.learn(list(map(Neighbour._make, distinct.iter_rows())), gaps.filter("telling"))


def _learn_capitals(first_words: pl.DataFrame) -> pl.DataFrame:
    letters = first_words.select(
        letter=pl.col("lemma").str.head(1), capital=pl.coalesce("token", "form").str.head(1)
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
