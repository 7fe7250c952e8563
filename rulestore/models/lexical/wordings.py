"""A wording: the target words of a candidate rule, in order and with their forms."""

import json
from functools import lru_cache
from typing import NamedTuple

from rulestore.models.pieces import Role
from rulestore.models.words import TargetWord, make_word
from rulestore.open_rules.entries.sketch import SketchSide, finished
from rulestore.open_rules.rules import TransferRule
from rulestore.structures import TOP, read_bundle

#: How a `condition` starts. The word is dropped under its head by this relation; it is a top that
#: is dropped over a dependent by this one; it absorbs the dependent with this relation and lemma.
UNDER, OVER, WITH = "under\t", "over\t", "with\t"


class Extra(NamedTuple):
    """A word of a piece other than its anchor."""

    word: TargetWord
    before: bool
    role: int = Role.UNDER_ANCHOR
    #: Its relation, or, if it stands over the anchor, the anchor's relation to it.
    relation: str | None = None


class Worded(NamedTuple):
    """One word of a wording, which is stored as JSON: the anchor's place, and then these."""

    #: A place in the wording, or `TOP`.
    head: int
    relation: str
    #: None for the anchor of an insertion, which may be any word.
    lemma: str | None = None
    pos: str | None = None
    features: str = ""
    form: str | None = None
    arguments: str | None = None

    @property
    def word(self) -> TargetWord:
        return make_word(self.lemma or "", self.pos, read_bundle(self.features), *self[5:])


def write_wording(anchor: int, words: list[Worded]) -> str:
    return json.dumps([anchor, *words], ensure_ascii=False, separators=(",", ":"))


def _read(wording: str) -> tuple[int, list[Worded]]:
    anchor, *words = json.loads(wording)
    return anchor, [Worded(*word) for word in words]


def anchor_of(wording: str) -> TargetWord:
    anchor, words = _read(wording)
    return words[anchor].word


@lru_cache(1 << 14)
def extras_of(wording: str) -> tuple[Extra, ...]:
    anchor, words = _read(wording)
    over, extras = words[anchor].head, []
    for place, each in enumerate(words):
        if place == over:
            extras.append(
                Extra(each.word, place < anchor, Role.OVER_ANCHOR, words[anchor].relation)
            )
        elif place != anchor:
            role = Role.BESIDE_ANCHOR if each.head == over != TOP else Role.UNDER_ANCHOR
            extras.append(Extra(each.word, place < anchor, role, each.relation or None))
    return tuple(extras)


def candidate_rule(lemma: str | None, condition: str | None, wording: str) -> TransferRule:
    """The open rule that a candidate stands for. One that drops its word has an empty wording."""
    source, target = SketchSide(), SketchSide()
    source["word"].lemma = lemma
    if condition and not wording:
        target["other"].lemma = None
        if condition.startswith(UNDER):
            source.hang("word", "other", condition.removeprefix(UNDER))
        else:
            source.hang("other", "word", condition.removeprefix(OVER))
        return finished(source, target)
    if condition:
        source.hang("absorbed", "word", *condition.removeprefix(WITH).split("\t", 1))
    anchor, words = _read(wording)
    names = ["word" if place == anchor else place for place in range(len(words))]
    for name, each in zip(names, words, strict=True):
        target[name].lemma = each.lemma
        if each.head != TOP:
            target.hang(name, names[each.head], each.relation)
    return finished(source, target)
