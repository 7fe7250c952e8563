"""A target word before it has a place in a tree."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from rulestore.decoding.learning import key_of
from rulestore.structures import Features, Node

#: From a lemma, a part of speech and features to a form, or None if the language has no forms.
Inflect = Callable[[str, str | None, Features], str | None]


class Word(NamedTuple):
    lemma: str
    pos: str | None
    features: Features
    form: str | None
    arguments: str | None
    #: What the two language models see. Both ignore letter case.
    form_key: int
    lemma_key: int


@lru_cache(maxsize=1 << 16)
def make_word(
    lemma: str,
    pos: str | None,
    features: Features,
    form: str | None,
    arguments: str | None = None,
) -> Word:
    form_key = key_of((form or lemma).lower())
    return Word(lemma, pos, features, form, arguments, form_key, key_of(lemma.lower()))


def word_of(node: Node) -> Word:
    return make_word(node.lemma, node.pos, node.features, node.form, node.arguments)
