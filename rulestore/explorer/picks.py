"""The words that are picked on a pair's page, as the address has them: `pick=s3&pick=t5.upos`.

Sides and numbers are the stored ones, so picks outlast a change of direction.
"""

import re
from collections.abc import Iterable, Mapping
from typing import cast

from flask import request

from rulestore.drawing.marks import Place
from rulestore.open_rules.picking import Asked
from rulestore.packing import PackedRule

_PICK = re.compile(r"([st])([0-9]{1,4})(?:\.(upos|any))?")
#: In the order in which they were picked.
Picks = Mapping[Place, Asked]


def read_picks(packed: PackedRule) -> Picks:
    picks = {}
    for found in filter(None, map(_PICK.fullmatch, request.args.getlist("pick"))):
        side, node = "st".index(found[1]), int(found[2])
        if node < len(packed.sides[side].structure.nodes):
            picks[side, node] = cast(Asked, found[3] or "lemma")
    return picks


def spelled(picks: Picks | Iterable[Place]) -> list[str]:
    asked = picks if isinstance(picks, Mapping) else dict.fromkeys(picks, "lemma")
    return [
        f"{'st'[side]}{node}.{how}".removesuffix(".lemma") for (side, node), how in asked.items()
    ]


def toggled(picks: Picks, place: Place) -> Picks:
    others = {each: asked for each, asked in picks.items() if each != place}
    return others if place in picks else {**others, place: "lemma"}


def link_in_question(packed: PackedRule, picks: Picks) -> tuple[int, int] | None:
    """Of the last pick: its own link, unless the other side has picks but not its partner.

    Then it is one to the last of those, and best to one whose partner is not picked either.
    """
    if not picks:
        return None
    side, node = list(picks)[-1]
    own = next((link for link in packed.links if link[side] == node), None)
    others = [each for its_side, each in picks if its_side != side]
    if not others or (own and own[1 - side] in others):
        return own
    taken = {link[1 - side] for link in packed.links if (side, link[side]) in picks}
    other = ([each for each in others if each not in taken] or others)[-1]
    return (other, node) if side else (node, other)
