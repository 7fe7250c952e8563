"""Writes any structure as a sentence that passes level 2 of the UD validator, and reads back."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from rulestore.formats.comments import SentenceIds, one_line, serialize_comments
from rulestore.formats.conllu import notes
from rulestore.formats.conllu.fields import MISC_ANNOTATIONS, serialize_feats
from rulestore.formats.conllu.inventory import (
    enhanced_relation,
    universal_features,
    universal_relation,
    universal_tag,
)
from rulestore.formats.conllu.spacing import NO_SPACE
from rulestore.structures import TOP, Edge, Node, Structure

#: A token as it is written, and whether a space follows it.
_Token = tuple[str, bool]


def write_all(structures: Iterable[Structure]) -> Iterator[str]:
    # A stream cannot tell whether an extra edge is yet to come.
    enhanced = isinstance(structures, Iterator) or any(each.edges for each in structures)
    ids = SentenceIds()
    return (write(each, n, ids=ids, enhanced=enhanced) for n, each in enumerate(structures, 1))


def write(
    structure: Structure, number: int, *, ids: SentenceIds | None = None, enhanced: bool = True
) -> str:
    """`number` is the id of a structure that has none, since the standard requires one.

    A file has DEPS in all its sentences or in none. So only a caller who knows that none has an
    extra edge may turn `enhanced` off.
    """
    nodes = structure.nodes
    incoming: dict[int, list[Edge]] = {}
    for edge in structure.edges:
        incoming.setdefault(edge.dependent, []).append(edge)
    lines: list[str] = []
    tokens: list[_Token] = []
    token_end = 0
    for place, node in enumerate(nodes):
        misc = _annotations(node)
        if node.token and place >= token_end and 1 < node.token_size <= len(nodes) - place:
            token_end = place + node.token_size
            token, spaced = "".join(_word(node.token).split()), nodes[token_end - 1].space_after
            fields = [f"{place + 1}-{token_end}", token, *"_" * 7, "_" if spaced else NO_SPACE]
            lines.append("\t".join(fields))
            tokens.append((token, spaced))
            misc += [notes.serialize_note("token", node.token)] * (token != node.token)
        form, lemma, tag = _word(node.form), _word(node.lemma), universal_tag(node.pos)
        relation = "root" if node.head == TOP else universal_relation(node.relation)
        features = universal_features(node.features)
        misc += _notes(node, form, lemma, tag, relation)
        if features != node.features:
            misc.append(notes.serialize_note("features", serialize_feats(node.features)))
        deps, edge_notes = _deps(node, relation, incoming.get(place, []))
        misc += edge_notes
        if place >= token_end:
            tokens.append((form, node.space_after))
            misc += [NO_SPACE] * (not node.space_after)
        fields = [str(place + 1), form, lemma, tag, "_".join((node.xpos or "").split())]
        fields += [serialize_feats(features), str(node.head + 1), relation, deps * enhanced]
        lines.append("\t".join(field or "_" for field in [*fields, "|".join(misc)]))
    name = one_line(structure.id) or str(number)
    comments = _comments(structure, name, (ids or SentenceIds()).claim(name), tokens)
    return unicodedata.normalize("NFC", comments + "\n".join(lines) + "\n\n")


def _annotations(node: Node) -> list[str]:
    return [
        attribute + "=" + _word(value).replace("|", r"\p")
        for field, attribute in MISC_ANNOTATIONS.items()
        if (value := getattr(node, field))
    ]


def _notes(node: Node, form: str, lemma: str, tag: str, relation: str) -> list[str]:
    """A note for each field that would read back as something else."""
    read_back = {
        "form": node.form and (None if form == "_" != lemma else form),
        "lemma": form if lemma == "_" else lemma,
        "pos": tag,
        "relation": node.relation if node.head == TOP else relation,
        "arguments": None,
    }
    return [
        notes.serialize_note(field, getattr(node, field))
        for field, value in read_back.items()
        if value != getattr(node, field)
    ]


def _deps(node: Node, relation: str, edges: list[Edge]) -> tuple[str, list[str]]:
    """DEPS is the whole graph, so the tree's edge stands beside the extra ones."""
    graph, exact = {(node.head + 1, relation)}, True
    for head, dependent, label in edges:
        if head != dependent:
            graph.add((head + 1, enhanced_relation(label)))
        exact &= head not in (dependent, node.head) and enhanced_relation(label) == label
    noted = [] if exact else [notes.serialize_edge_note(edge.head, edge.relation) for edge in edges]
    return "|".join(f"{head}:{label}" for head, label in sorted(graph)), noted


def _comments(structure: Structure, name: str, sent_id: str, tokens: list[_Token]) -> str:
    text = given = one_line(structure.text)
    if not _make_up(tokens, given):
        text = "".join(token + " " * spaced for token, spaced in tokens).strip()
    comments = serialize_comments(sent_id, text, structure.fragment)
    if sent_id != name and structure.id:
        comments += f"# {notes.ID} = {name}\n"
    # Without this note, a text of underscores would be taken for words that are withheld.
    if (given and text != given) or any(node.form in (None, "_") for node in structure.nodes):
        comments += f"# {notes.TEXT} = {given}".rstrip() + "\n"
    return comments


def _make_up(tokens: list[_Token], text: str) -> bool:
    for token, spaced in tokens:
        if not text.startswith(token):
            return False
        rest = text[len(token) :]
        text = rest.lstrip()
        if rest and (not text or spaced != (text != rest)):
            return False
    return not text


def _word(text: str | None) -> str:
    """White space may stand only inside a word, one character at a time."""
    return re.sub(r"\s{2,}|[\0\t-\r\x1c-\x1f\x85\u2028\u2029]", " ", text or "").strip() or "_"
