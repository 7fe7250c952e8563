"""Writes any structure as one CoNLL-U sentence."""

from __future__ import annotations

import re

from rulestore.formats.comments import spell_comments
from rulestore.formats.conllu.fields import ARGUMENTS_KEY, escape, spell_feats
from rulestore.structures import TOP, Node, Structure

_NO_SPACE = "SpaceAfter=No"


def write(structure: Structure, number: int) -> str:
    """`number` is the id of a structure that has none, since the standard requires one."""
    nodes = structure.nodes
    deps = _deps(structure)
    lines, text = [], []
    token_end = 0
    for place, node in enumerate(nodes):
        if node.token and place >= token_end and 1 < node.token_size <= len(nodes) - place:
            token_end = place + node.token_size
            spaced = nodes[token_end - 1].space_after
            blanks, misc = "_\t" * 7, "_" if spaced else _NO_SPACE
            lines.append(f"{place + 1}-{token_end}\t{_word(node.token)}\t{blanks}{misc}\n")
            text.append(_word(node.token) + " " * spaced)
        notes = [] if node.arguments is None else [f"{ARGUMENTS_KEY}={escape(node.arguments)}"]
        if place >= token_end:
            text.append(_word(node.form) + " " * node.space_after)
            notes += [] if node.space_after else [_NO_SPACE]
        fields = [place + 1, _word(node.form), _word(node.lemma), _label(node.pos), "_"]
        fields += [spell_feats(node.features), node.head + 1, _relation(node), deps[place]]
        lines.append("\t".join(map(str, [*fields, "|".join(notes) or "_"])) + "\n")
    spelled = "".join(text) if all(node.form for node in nodes) else None
    comments = spell_comments(
        structure.id or str(number), structure.text or spelled, structure.fragment
    )
    return comments + "".join(lines) + "\n"


def _deps(structure: Structure) -> list[str]:
    """DEPS is the whole graph or nothing, so the tree's edges stand beside the extra ones."""
    if not structure.edges:
        return ["_"] * len(structure.nodes)
    incoming = [{(node.head + 1, _relation(node))} for node in structure.nodes]
    for head, dependent, relation in structure.edges:
        incoming[dependent].add((head + 1, _label(relation)))
    return [
        "|".join(f"{head}:{relation.replace('|', '_')}" for head, relation in sorted(edges))
        for edges in incoming
    ]


def _relation(node: Node) -> str:
    return "root" if node.head == TOP else _label(node.relation)


def _word(text: str | None) -> str:
    return re.sub(r"[\t\n\r\0]", " ", text or "").strip(" ") or (" " if text else "_")


def _label(text: str | None) -> str:
    return re.sub(r"\s", "_", text or "_")
