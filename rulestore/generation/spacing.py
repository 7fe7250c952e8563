"""What stands between two words: a space, nothing, or nothing within one token.

Two logistic regressions decide it from the words' forms, tags and scripts. They weigh these
together, so a gap that a clitic closes says little of its host, and a pronoun may join an
infinitive and stand apart from a finite verb.
"""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.models import Floats, Keys, key_of, mix
from rulestore.structures import IntArray

#: Marks every second occurrence of a sign in a sentence, since quotes open and close alike.
CLOSING = "\n2"


class Gap(IntEnum):
    SPACE = 0
    CLOSED = 1
    IN_TOKEN = 2


class Neighbour(NamedTuple):
    """A word beside a gap."""

    #: In lower case, with any `CLOSING`.
    form: str
    pos: str
    #: As `serialize_bundle` writes them.
    features: str


Spacer = Callable[[Neighbour, Neighbour], Gap]

_ANY, _MARKED, _FORM, _EDGE, _CATEGORY, _SCRIPT, _POS, _TAG = range(8)
#: Each feature: what it sees of the left and the right word, and the pull of its weights to 0.
_FEATURES = np.array(
    [
        (_ANY, _ANY, 0.3),
        (_CATEGORY, _ANY, 0.3),
        (_ANY, _CATEGORY, 0.3),
        (_SCRIPT, _SCRIPT, 0.1),
        (_FORM, _ANY, 0.3),
        (_ANY, _FORM, 0.1),
        (_MARKED, _ANY, 0.3),
        (_ANY, _MARKED, 0.3),
        (_POS, _POS, 1),
        (_FORM, _POS, 1),
        (_POS, _FORM, 0.3),
        (_TAG, _POS, 0.5),
        (_POS, _TAG, 0.5),
        (_EDGE, _FORM, 1),
        (_FORM, _FORM, 1),
    ]
)
_LEFT, _RIGHT = _FEATURES[:, :2].T.astype(np.int64)
#: The first features fit nearly every gap. It is never they that make two words one token.
_BROAD_FEATURES = 4
#: The log odds before any evidence: two words are two tokens, with a space between.
_PRIOR = -1.0
_SWEEPS, _LEAST_WEIGHT = 20, 0.02


@dataclass(frozen=True, eq=False)
class Spacing:
    #: For each feature's key, its weight for a gap being within a token, and else being closed.
    weights: pl.DataFrame

    @classmethod
    def learn(cls, words: list[Neighbour], gaps: pl.DataFrame) -> Spacing:
        """`gaps` has a `Gap` in `gap`, and in `left` and `right` two places in `words`."""
        counted = gaps.group_by("left", "right", "gap", maintain_order=True).len()
        left, right, gap, count = (column.to_numpy() for column in counted)
        ends, starts = (
            np.array([_views(word, side) for word in words], dtype=np.int64) for side in (-1, 0)
        )
        features = [
            mix(ends[left, one], starts[right, other], number)
            for number, (one, other) in enumerate(zip(_LEFT, _RIGHT, strict=True))
        ]
        # Many hosts say more of a clitic than one host many times does.
        shares, apart = np.sqrt(count.astype(float)), gap != Gap.IN_TOKEN
        between_tokens = [keys[apart] for keys in features]
        fits = [
            _regression(between_tokens, gap[apart] == Gap.CLOSED, shares[apart]).rename(
                {"weight": "closed"}
            ),
            _regression(features, ~apart, shares, _BROAD_FEATURES).rename({"weight": "in_token"}),
        ]
        return cls(fits[0].join(fits[1], "key", "full", coalesce=True).fill_null(0).sort("key"))

    @cached_property
    def between(self) -> Spacer:
        weights = {key: (closed, in_token) for key, closed, in_token in self.weights.iter_rows()}
        numbers = np.arange(len(_FEATURES))

        @lru_cache(1 << 16)
        def between(left: Neighbour, right: Neighbour) -> Gap:
            keys = mix(_views(left, -1)[_LEFT], _views(right, 0)[_RIGHT], numbers).tolist()
            found = [weights[key] for key in keys if key in weights]
            closed, in_token = map(sum, zip((_PRIOR, _PRIOR), *found, strict=True))
            return Gap.IN_TOKEN if in_token > 0 else Gap.CLOSED if closed > 0 else Gap.SPACE

        return between


def spacer_of_odds(odds: pl.DataFrame, usual: float) -> Spacer:
    """For a store that holds only the log odds of a closed gap beside a form or a category."""
    known: Mapping[tuple[str, str], float] = {row[:2]: row[2] for row in odds.iter_rows()}

    def beside(side: str, marked: str, edge: int) -> float:
        form = marked.removesuffix(CLOSING)
        names = (marked, form, "\n" + unicodedata.category((form or " ")[edge]))
        return next((known[side, name] for name in names if (side, name) in known), usual)

    @lru_cache(1 << 16)
    def between(left: Neighbour, right: Neighbour) -> Gap:
        closed = beside("left", left.form, -1) + beside("right", right.form, 0) > usual
        return Gap.CLOSED if closed else Gap.SPACE

    return between


def mark_closing(forms: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    marked = []
    for form in forms:
        if not form.isalnum() and all(unicodedata.category(sign)[0] in "PS" for sign in form):
            seen[form] += 1
            form += CLOSING * (seen[form] % 2 == 0)
        marked.append(form)
    return marked


@lru_cache(1 << 14)
def _views(word: Neighbour, edge: int) -> Keys:
    """All that features see of a word. `edge` is the place of its character next to the gap."""
    form = word.form.removesuffix(CLOSING) or " "
    category = unicodedata.category(form[edge])
    # A letter's name starts with that of its script.
    script = unicodedata.name(form[edge], "").partition(" ")[0] if category[0] in "LM" else category
    letters = form[-2:] if edge else form[:2]
    texts = ("", word.form, form, letters, category, script, word.pos, word.pos + word.features)
    return np.array([key_of(text) for text in texts], dtype=np.int64)


def _regression(
    features: list[Keys], answers: IntArray, shares: Floats, only_against: int = 0
) -> pl.DataFrame:
    """A case has one value of each feature, so a Newton step can move all of a feature's weights.

    The first `only_against` features get no weight above 0.
    """
    numbered = [np.unique(keys, return_inverse=True) for keys in features]
    weights = [np.zeros(len(keys)) for keys, _ in numbered]
    odds = np.full(len(answers), _PRIOR)
    for _ in range(_SWEEPS):
        for feature, ((_, value_of), own) in enumerate(zip(numbered, weights, strict=True)):
            pull, most = _FEATURES[feature, 2], np.minimum(-own, 1) if feature < only_against else 1
            chance = 1 / (1 + np.exp(-odds))
            errors, doubts = shares * (answers - chance), shares * chance * (1 - chance)
            slope = np.bincount(value_of, errors) - pull * own
            step = np.clip(slope / (np.bincount(value_of, doubts) + pull), -1, most)
            own += step
            odds += step[value_of]
    table = {
        "key": np.concatenate([keys for keys, _ in numbered]),
        "weight": np.concatenate(weights),
    }
    kept = pl.DataFrame(table).filter(pl.col("weight").abs() >= _LEAST_WEIGHT)
    return kept.with_columns(pl.col("weight").round(3).cast(pl.Float32))
