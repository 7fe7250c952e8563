"""What a picture of a pair shows: which words, arcs and links, and how much each stands out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rulestore.drawing.marks import Mark, Marks
from rulestore.drawing.scene import shortened
from rulestore.formats.scripts import han_language, is_right_to_left
from rulestore.packing import PackedRule
from rulestore.runtime.choices import Rest
from rulestore.structures import TOP, Node, Structure

#: A found link with less confidence is doubtful.
SURE = 0.7
GAP = "…"

Emphasis = Literal["plain", "marked", "dimmed"]
LinkKind = Literal["sure", "doubtful", "corrected"]


@dataclass(frozen=True)
class View:
    #: What becomes of the words that are not marked, where some are.
    rest: Rest = "dim"
    #: The words to keep on each side of a mark, where the rest is cut.
    context: int = 0
    #: The further lines at each word.
    labels: Sequence[str] = ()
    numbers: bool = True
    reverse: bool = False
    trees: bool = False
    #: At which to wrap, in pixels. 0 never wraps, and None suits the format.
    width: int | None = None


class Word(NamedTuple):
    #: None for a gap, where words are cut.
    node: int | None
    form: str
    emphasis: Emphasis = "dimmed"
    mark: Mark | None = None
    labels: Sequence[str] = ()
    description: str = ""


class Arc(NamedTuple):
    """Its ends are places in a list of words. That of a top node has no head."""

    head: int | None
    dependent: int
    relation: str
    emphasis: Emphasis
    is_extra: bool = False


class Link(NamedTuple):
    #: A place among the upper words, and one among the lower.
    ends: tuple[int, int]
    kind: LinkKind
    emphasis: Emphasis
    confidence: float | None


class Sentence(NamedTuple):
    #: As it is stored.
    side: int
    words: list[Word]
    arcs: list[Arc]
    right_to_left: bool
    language: str | None


class Figure(NamedTuple):
    #: The upper one first.
    sentences: tuple[Sentence, Sentence]
    links: list[Link]
    numbers: bool
    title: str


def has_word_order(structure: Structure) -> bool:
    return any(node.form for node in structure.nodes)


def figure_of(packed: PackedRule, marks: Marks, view: View) -> Figure:
    upper, lower = (
        _sentence(packed.sides[side].structure, side, marks, view)
        for side in ((1, 0) if view.reverse else (0, 1))
    )
    places = [{word.node: n for n, word in enumerate(each.words)} for each in (upper, lower)]
    links = []
    for link in packed.links:
        above, below = places[0].get(link[upper.side]), places[1].get(link[lower.side])
        if above is not None and below is not None:
            kind, confidence = link_kind(packed, link), packed.provenance.confidences.get(link)
            emphasis = _weaker(upper.words[above], lower.words[below])
            links.append(Link((above, below), kind, emphasis, confidence))
    return Figure((upper, lower), links, view.numbers, f"Pair {packed.id}")


def link_kind(packed: PackedRule, link: tuple[int, int]) -> LinkKind:
    confidences, corrections = packed.provenance
    if corrections.get(link):
        return "corrected"
    return "doubtful" if confidences.get(link, 1) < SURE else "sure"


def kept_nodes(structure: Structure, marked: Sequence[int], context: int) -> set[int]:
    """The marked nodes, those on the paths between them, and `context` more on each side."""
    paths = []
    for node in marked:
        path = [node]
        while (head := structure.nodes[path[-1]].head) != TOP:
            path.append(head)
        paths.append(path)
    shared = set.intersection(*map(set, paths)) if paths else set()
    kept = {node for path in paths for node in path[: len(path) - len(shared) + 1]}
    size = len(structure.nodes)
    return kept.union(*(range(max(n - context, 0), min(n + context + 1, size)) for n in marked))


def label_of(node: Node, name: str) -> str:
    """An attribute as requests name it, or else a feature."""
    attributes = {
        "lemma": node.lemma,
        "upos": node.pos,
        "xpos": node.xpos,
        "translit": node.translit,
        "gloss": node.gloss,
        "feats": "|".join(map("=".join, node.features)),
    }
    return (attributes[name] if name in attributes else dict(node.features).get(name)) or ""


def _sentence(structure: Structure, side: int, marks: Marks, view: View) -> Sentence:
    nodes, own = structure.nodes, marks.on_side(side)
    shown = set(range(len(nodes)))
    if marks and view.rest == "cut":
        shown = kept_nodes(structure, list(own), view.context)
    others: Emphasis = "dimmed" if marks and view.rest != "keep" else "plain"
    names = [name for name in view.labels if any(label_of(nodes[n], name) for n in shown)]
    has_notes = any(mark.note for mark in own.values())
    words: list[Word] = []
    for number, node in enumerate(nodes):
        if number in shown:
            mark = own.get(number)
            labels = [label_of(node, name) for name in names]
            labels += [mark.note if mark else ""] * has_notes
            form, emphasis = shortened(node.form or node.lemma), "marked" if mark else others
            described = _described(structure, number)
            words.append(Word(number, form, emphasis, mark, [*map(shortened, labels)], described))
        elif not words or words[-1].node is not None:
            words.append(Word(None, GAP, labels=[""] * (len(names) + has_notes)))
    forms = [node.form or node.lemma for node in nodes]
    arcs = _arcs(structure, words, {word.node: n for n, word in enumerate(words)})
    return Sentence(side, words, arcs, is_right_to_left(forms), han_language("".join(forms)))


def _arcs(structure: Structure, words: list[Word], places: Mapping[int | None, int]) -> list[Arc]:
    arcs = []
    for number, node in enumerate(structure.nodes):
        if number in places and (node.head == TOP or node.head in places):
            head, place = places.get(node.head), places[number]
            emphasis = _weaker(words[place], words[place if head is None else head])
            arcs.append(Arc(head, place, shortened(node.relation), emphasis))
    # Extra edges would crowd a whole sentence, but a match may rest on one.
    for head, dependent, relation in structure.edges:
        if head != dependent and all(
            n in places and words[places[n]].mark for n in (head, dependent)
        ):
            arcs.append(Arc(places[head], places[dependent], shortened(relation), "marked", True))
    return arcs


def _weaker(first: Word, second: Word) -> Emphasis:
    return second.emphasis if first.emphasis == "marked" else first.emphasis


def _described(structure: Structure, number: int) -> str:
    node = structure.nodes[number]
    parts = [node.lemma, node.pos, *map("=".join, node.features), node.translit, node.gloss]
    return f"{number}: " + " ".join(filter(None, parts))
