"""A sentence word by word, glossed after the Leipzig rules, and translated by the other side."""

import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from rulestore.drawing.figure import GAP, View, link_kind
from rulestore.drawing.marks import Marks
from rulestore.formats.scripts import han_language, is_right_to_left
from rulestore.packing import PackedRule
from rulestore.structures import Node, Structure

_POSSESSOR = "[psor]"


class Morpheme(NamedTuple):
    """A part of a gloss. A category stands in small capitals."""

    text: str
    is_category: bool


class Token(NamedTuple):
    form: str
    translit: str
    gloss: list[Morpheme]
    is_marked: bool = False


class Example(NamedTuple):
    tokens: list[Token]
    #: The sentence as it is written, where the columns cannot show that.
    written: str | None
    translation: str
    source: str
    language: str | None


def example_of(
    packed: PackedRule, marks: Marks, view: View, usual: Mapping[str, str], corpus: str = ""
) -> Example:
    """`usual` gives a lemma's usual partner, for a word with no sure link here."""
    side = int(view.reverse)
    own, other = (packed.sides[each].structure for each in (side, 1 - side))
    stems = {}
    for link in packed.links:
        stem = other.nodes[link[1 - side]].lemma
        if link_kind(packed, link) == "doubtful":
            stem = usual.get(own.nodes[link[side]].lemma, f"{stem}?")
        stems[link[side]] = stem
    glosses = [
        _gloss(node, stems.get(n) or usual.get(node.lemma)) for n, node in enumerate(own.nodes)
    ]
    part, other_part = (_part(packed, marks, view, each) for each in (side, 1 - side))
    forms = [node.form or node.lemma for node in own.nodes]
    written = _written(own, part) if is_right_to_left(forms) else None
    tokens = _tokens(own, part, glosses, marks.on_side(side), punctuated=not written)
    gap = [Token(GAP, "", [])]
    tokens = gap * (part.start > 0) + tokens + gap * (part.stop < len(own.nodes))
    source = ", ".join(filter(None, [corpus, own.id or f"pair {packed.id}"]))
    return Example(
        tokens, written, _written(other, other_part), source, han_language("".join(forms))
    )


def categories(features: Mapping[str, str]) -> list[str]:
    """Such as PST and 3SG."""
    possessor = {
        n.removesuffix(_POSSESSOR): v for n, v in features.items() if n.endswith(_POSSESSOR)
    }
    labels = _labels(features)
    if possessor:
        labels = [label for label in labels if label != "POSS"] + [*_labels(possessor), "POSS"]
    return labels


def _labels(features: Mapping[str, str]) -> list[str]:
    found = {}
    for name, known in _abbreviations().items():
        if name in features:
            values = features[name].split(",")
            own = (known.get(value, value.upper() if "*" in known else "-") for value in values)
            found[name] = "/".join(label for label in own if label != "-")
    if found.get("Person", "").isdigit():
        found["Person"] += found.pop("Number", "")
    return [label for label in found.values() if label]


@cache
def _abbreviations() -> dict[str, dict[str, str]]:
    table: dict[str, dict[str, str]] = {}
    for line in files(__package__).joinpath("leipzig.txt").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            feature, label = line.split()
            name, _, value = feature.partition("=")
            table.setdefault(name, {})[value or "*"] = label
    return table


def _gloss(node: Node, stem: str | None) -> list[Morpheme]:
    if node.gloss:
        return [Morpheme(".".join(node.gloss.split()), False)]
    labels = [Morpheme(label, True) for label in categories(dict(node.features))]
    if stem:
        return [Morpheme(".".join(stem.split()), False), *labels]
    if any(map(str.isdigit, node.lemma)):
        return [Morpheme(node.lemma, False), *labels]
    return [Morpheme(node.pos or "?", True), *labels]


def _spans(structure: Structure) -> Iterator[range]:
    """The nodes of each written token."""
    start = 0
    while start < len(structure.nodes):
        stop = min(start + max(structure.nodes[start].token_size, 1), len(structure.nodes))
        yield range(start, stop)
        start = stop


def _part(packed: PackedRule, marks: Marks, view: View, side: int) -> range:
    """All nodes; or where the rest is cut, whole tokens from the first mark to the last."""
    structure, marked = packed.sides[side].structure, marks.on_side(side)
    if view.rest != "cut" or not marked:
        return range(len(structure.nodes))
    first, last = min(marked) - view.context, max(marked) + view.context
    spans = [span for span in _spans(structure) if span.stop > first and span.start <= last]
    return range(spans[0].start, spans[-1].stop)


def _form(structure: Structure, span: range) -> str:
    nodes = structure.nodes[span.start : span.stop]
    return nodes[0].token or " ".join(node.form or node.lemma for node in nodes)


def _written(structure: Structure, part: range) -> str:
    size = len(structure.nodes)
    if len(part) == size and structure.text:
        return structure.text
    text = "".join(
        _form(structure, span) + " " * structure.nodes[span[-1]].space_after
        for span in _spans(structure)
        if span.start in part
    )
    return f"{GAP} " * (part.start > 0) + text.strip() + f" {GAP}" * (part.stop < size)


def _tokens(
    structure: Structure,
    part: range,
    glosses: list[list[Morpheme]],
    marked: Mapping[int, object],
    punctuated: bool,
) -> list[Token]:
    """Punctuation has no gloss, and stays with the word that it touches, if it is kept."""
    nodes = structure.nodes
    tokens: list[Token] = []
    opening = opening_translit = ""
    for span in (span for span in _spans(structure) if span.start in part):
        form, is_marked = _form(structure, span), any(node in marked for node in span)
        translit = "".join(nodes[node].translit or "" for node in span)
        is_punctuation = all(unicodedata.category(letter)[0] == "P" for letter in form)
        gloss = (
            []
            if is_punctuation and not nodes[span.start].gloss
            else [m for n in span for m in glosses[n]]
        )
        if not gloss and not is_marked:
            if not punctuated:
                continue
            follows = tokens and not opening and not nodes[span.start - 1].space_after
            leads = span.stop < part.stop and not nodes[span[-1]].space_after
            if leads and (not follows or unicodedata.category(form[0]) == "Ps"):
                opening, opening_translit = opening + form, opening_translit + translit
                continue
            if follows:
                last = tokens[-1]
                tokens[-1] = last._replace(form=last.form + form, translit=last.translit + translit)
                continue
        tokens.append(Token(opening + form, opening_translit + translit, gloss, is_marked))
        opening = opening_translit = ""
    return tokens
