"""A translation, and its text: in a structure format, as a sentence, as JSON, or explained."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from rulestore.formats.registry import format_named
from rulestore.runtime.choices import FORMATS, Output
from rulestore.runtime.plain_text import printable
from rulestore.structures import Structure

RuleKind = Literal["stored", "back-off", "guessed", "passed", "dropped", "inserted", "pinned"]
_OPEN_FIELDS = ("open_rule_id", "pairs", "source_pairs")


class _RuleUseFields(NamedTuple):
    kind: RuleKind
    #: In the rule notation.
    rule: str
    #: Its target words in order. `<Hund>` is the translation of the subtree under that word.
    words: str
    #: The input nodes that it spells out.
    source_nodes: tuple[int, ...]
    score: float
    #: The features that are not 0 for it.
    features: dict[str, float]
    #: For a stored rule: its occurrences, and those of its left-hand side.
    occurrences: int | None = None
    lhs_count: int | None = None
    #: A training pair that it came from.
    packed_rule_id: int | None = None
    source_text: str | None = None
    target_text: str | None = None


class RuleUse(_RuleUseFields):
    """One step of a translation: a packed rule's rule, or an open rule.

    The tuple never grows, so what only an open rule has is in attributes, and in `_asdict`.
    """

    #: Its row in `open_rules`; the pairs in which it occurs, and in which its source side does.
    open_rule_id: int | None = None
    pairs: int | None = None
    source_pairs: int | None = None

    @classmethod
    def of(cls, **fields: Any) -> "RuleUse":
        further = {name: fields.pop(name, None) for name in _OPEN_FIELDS}
        use = cls(**fields)
        vars(use).update(further)
        return use

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | {name: getattr(self, name) for name in _OPEN_FIELDS}

    def __repr__(self) -> str:
        return printable(f"<{self.kind} rule {self.rule}, score {self.score:.2f}>")


@dataclass(frozen=True)
class Translation:
    source: Structure
    structure: Structure
    #: The source nodes that were translated, not passed through.
    covered: int
    #: Whether the hyperedges gave one tree, before any repair.
    connected: bool = True
    #: The input's place, from 0, and this result's place among its n best, from 1.
    number: int = 0
    rank: int = 1
    score: float | None = None
    features: dict[str, float] = field(default_factory=dict)
    #: From the top down. Empty unless an explanation was asked for.
    rules: tuple[RuleUse, ...] = ()
    #: What `str` gives: the output of `rulestore translate`, and whether as part of an n-best list.
    to: Output = "conllu"
    listed: bool = False

    def __str__(self) -> str:
        return _serialize(self)

    def __repr__(self) -> str:
        from rulestore.drawing.notebooks import translation_line

        return translation_line(self.source, self.structure, self.rank, self.score)

    def _repr_html_(self) -> str:
        from rulestore.drawing.notebooks import translation_html

        steps = [(use.rule, use.kind, use.score) for use in self.rules]
        return translation_html(self.source, self.structure, steps)

    @property
    def text(self) -> str | None:
        """The sentence, or None if the store has no word forms."""
        return self.structure.text


def _serialize(translation: Translation) -> str:
    """One chunk of the output. End to end, the chunks are a file."""
    to = translation.to
    if to == "json":
        return _as_json(translation)
    notes = list(_explanation(translation))
    values = " ".join(f"{name}={value:.6g}" for name, value in translation.features.items())
    if to == "text":
        line = " ".join((translation.text or "").splitlines())
        if translation.listed:
            line = f"{translation.number} ||| {line} ||| {values} ||| {translation.score:.6g}"
        return "".join(f"{each}\n" for each in [line, *(f"  {note}" for note in notes)])

    structure = translation.structure
    if translation.rank > 1:
        structure = replace(structure, id=_sentence_id(translation))
    notes = [f"explanation = {note}" for note in notes]
    if translation.listed or notes:
        notes[:0] = [
            f"rank = {translation.rank}",
            f"score = {translation.score:.6g}",
            f"features = {values}",
        ]
    format = format_named(to)
    return format.add_comments(format.write(structure, translation.number + 1), notes)


def with_distinct_ids(translations: Iterable[Translation]) -> Iterator[Translation]:
    """Where the format allows an id once in a file, one that the input repeats gets a suffix."""
    ids = None
    for translation in translations:
        if translation.to in FORMATS and (new_ids := format_named(translation.to).distinct_ids):
            ids = ids or new_ids()
            while _sentence_id(translation) in ids:
                place, structure = translation.number + 1, translation.structure
                structure = replace(structure, id=f"{structure.id or place}-{place}")
                translation = replace(translation, structure=structure)
            ids.claim(_sentence_id(translation))
        yield translation


def _sentence_id(translation: Translation) -> str:
    name = translation.structure.id or str(translation.number + 1)
    return name if translation.rank == 1 else f"{name}.{translation.rank}"


def _as_json(translation: Translation) -> str:
    record = {
        "number": translation.number,
        "id": translation.structure.id,
        "rank": translation.rank,
        "text": translation.text,
        "score": translation.score,
        "features": translation.features,
        "nodes": [
            {
                "lemma": node.lemma,
                "form": node.form,
                "pos": node.pos,
                "features": dict(node.features),
                "head": node.head,
                "relation": node.relation,
            }
            for node in translation.structure.nodes
        ],
        "rules": [use._asdict() for use in translation.rules],
    }
    return json.dumps(record, ensure_ascii=False) + "\n"


def _explanation(translation: Translation) -> Iterator[str]:
    for use in translation.rules:
        about: list[str] = [use.kind]
        if use.open_rule_id is not None:
            about += [f"open rule {use.open_rule_id}", f"{use.pairs} of {use.source_pairs} pairs"]
        elif use.kind == "stored":
            about += [f"packed rule {use.packed_rule_id}", f"{use.occurrences} of {use.lhs_count}"]
        about += [f"score {use.score:.2f}"] * bool(use.features)
        rounded = {name: round(value, 1) for name, value in use.features.items()}
        lines = [
            f"{use.rule}  ({', '.join(about)})",
            f"    words: {use.words}" if use.words else "",
            "    " + " ".join(f"{name}={value:g}" for name, value in rounded.items() if value),
        ]
        if use.packed_rule_id is not None:
            texts = " | ".join(filter(None, [use.source_text, use.target_text]))
            lines.append(f"    from pair {use.packed_rule_id}" + f": {texts}" * bool(texts))
        yield from map(printable, filter(str.strip, lines))
