"""A target word before it has a place in a tree."""

from functools import lru_cache
from typing import NamedTuple

from rulestore.models import key_of
from rulestore.structures import Features, Node

#: A part of speech with its features.
Tag = tuple[str | None, Features]


class TargetWord(NamedTuple):
    lemma: str
    pos: str | None
    features: Features
    form: str | None
    arguments: str | None
    #: What the language models see. They ignore letter case.
    form_key: int
    lemma_key: int


@lru_cache(maxsize=1 << 16)
def make_word(
    lemma: str, pos: str | None, features: Features, form: str | None, arguments: str | None = None
) -> TargetWord:
    form_key = key_of((form or lemma).lower())
    return TargetWord(lemma, pos, features, form, arguments, form_key, key_of(lemma.lower()))


def word_of(node: Node) -> TargetWord:
    return make_word(node.lemma, node.pos, node.features, node.form, node.arguments)
