"""Fills a shape of the constraints in, to make a rule."""

from collections.abc import Sequence

import numpy as np

from rulestore.open_rules.constraints import Constraints, Shape
from rulestore.open_rules.entries.coding import CodedSide, Sides
from rulestore.open_rules.entries.facts import as_mentions
from rulestore.open_rules.entries.sketch import SketchSide, finished
from rulestore.open_rules.rules import NO_PARTNER, Mention, TransferRule
from rulestore.structures import IntArray


def filled(
    shape: Shape,
    constraints: Constraints,
    sides: Sides,
    facts: tuple[Sequence[int], Sequence[int]],
    matches: tuple[IntArray, IntArray],
) -> TransferRule | None:
    """From the facts to mention and the matches of each side. None if the constraints forbid it."""
    skeleton, texts = shape.skeleton, sides[0].symbols.texts
    added = [
        as_mentions(own, len(side.heads), texts)
        for own, side in zip(facts, skeleton[:2], strict=True)
    ]
    for node, partner in enumerate(skeleton.partners):
        if partner != NO_PARTNER:
            tested, rows = added[0][partner], matches[1][:, node]
            given = added[1][node] = _concurring(
                tested, added[1][node], constraints, sides[1], rows
            )
            if any(a.is_in(tested) != b.is_in(given) for a, b in constraints.concurrent):
                return None
    for forms, mention in zip(sum(shape.forms, ()), added[0] + added[1], strict=True):
        if not any(form.allows(mention) for form in forms):
            return None

    names: tuple[Sequence[int], Sequence[int]] = (
        range(len(skeleton.source.heads)),
        [-1 - node if each == NO_PARTNER else each for node, each in enumerate(skeleton.partners)],
    )
    sketches = SketchSide(), SketchSide()
    for side, (pattern, coded, sketch) in enumerate(
        zip(skeleton[:2], sides, sketches, strict=True)
    ):
        for node, (name, row) in enumerate(zip(names[side], matches[side][0], strict=True)):
            if node:
                sketch.hang(name, names[side][pattern.heads[node]], texts[coded.relation[row]])
            own, more, drawn = pattern.mentions[node], added[side][node], sketch[name]
            is_paired = name in names[1 - side]
            drawn.lemma = (own.lemma or more.lemma) if is_paired else texts[coded.lemma[row]]
            drawn.pos, drawn.features = own.pos or more.pos, dict(own.features + more.features)
    return finished(*sketches)


def _concurring(
    tested: Mention, given: Mention, constraints: Constraints, target: CodedSide, rows: IntArray
) -> Mention:
    """With the commonest lemma or part of speech of these rows, where the source's asks for one."""

    def commonest(codes: IntArray) -> str | None:
        distinct, counts = np.unique(codes[rows], return_counts=True)
        return target.symbols.texts[int(distinct[counts.argmax()])] or None

    for left, right in constraints.concurrent:
        if left.is_in(tested) and right.lemma:
            given = given._replace(lemma=commonest(target.lemma))
        if left.is_in(tested) and right.pos:
            given = given._replace(pos=commonest(target.pos))
    return given
