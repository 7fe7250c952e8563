"""Back-off steps: one piece for a head, with its dependents transferred one by one around it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from rulestore.decoding.backoff.lexicon import Extra
from rulestore.decoding.backoff.pieces import Role
from rulestore.decoding.backoff.reordering import Arrangement
from rulestore.decoding.backoff.word_choice import Option
from rulestore.decoding.search import NONE, Step, Symbol

#: The most pairs of a piece and an order for one node, and how far below the best they may score.
_MOST_STEPS, _MARGIN = 36, 7.0
_PLACEMENT_MARGIN = 3.0

Placements = Mapping[tuple[int, int, bool], list[float]]
#: A dependent's row, or an inserted word.
_Side = list[int | Extra]


def placements_needed(
    children: Sequence[int], options: list[Option]
) -> list[tuple[int, int, bool]]:
    words = {(extra.word.form_key, extra.before) for each in options for extra in each.insertion}
    return [(child, *word) for word in sorted(words) for child in children]


def back_off_steps(
    node: int, options: list[Option], arrangements: list[Arrangement], placements: Placements
) -> list[Step]:
    """The options and the arrangements come best first. Items are named by their source rows."""
    pairs = [
        (option.score + arrangement.order, option, arrangement)
        for option in options
        for arrangement in arrangements
    ]
    pairs.sort(key=lambda pair: -pair[0])
    kept = [pair for pair in pairs[:_MOST_STEPS] if pair[0] >= pairs[0][0] - _MARGIN]
    if not any(option.anchor for _, option, _ in kept):
        kept.append(next(pair for pair in pairs if pair[1].anchor))

    steps = []
    for _, option, (nodes, order, frame, swaps) in kept:
        at, known = nodes.index(node), option.evidence
        for left, right, placement in _with_insertion(
            option, nodes[:at], nodes[at + 1 :], placements
        ):
            evidence = known._replace(placement=placement, order=order, frame=frame, swaps=swaps)
            steps.append(Step(_symbols(node, option, left, right), evidence, None, option.example))
    return steps


def _with_insertion(
    option: Option, left: tuple[int, ...], right: tuple[int, ...], placements: Placements
) -> Iterator[tuple[_Side, _Side, float]]:
    """The dependents with the inserted words in their best gaps, and in nearly as good ones."""
    if not option.insertion:
        yield list(left), list(right), 0.0
        return
    gaps = [
        _gap_scores(extra, left if extra.before else right, placements)
        for extra in option.insertion
    ]
    best = [scores.index(max(scores)) for scores in gaps]
    ways = [best] + [
        [*best[:number], gap, *best[number + 1 :]]
        for number, scores in enumerate(gaps)
        for gap, score in enumerate(scores)
        if gap != best[number] and score > scores[best[number]] - _PLACEMENT_MARGIN
    ]
    for way in ways[:3]:
        sides: tuple[_Side, _Side] = (list(right), list(left))
        latest, score = [len(right), len(left)], 0.0
        # From the right, so that the gaps keep their numbers and the words their order.
        for extra, gap, scores in zip(option.insertion[::-1], way[::-1], gaps[::-1], strict=True):
            gap = latest[extra.before] = min(gap, latest[extra.before])
            sides[extra.before].insert(gap, extra)
            score += scores[gap]
        yield sides[True], sides[False], score


def _gap_scores(extra: Extra, children: tuple[int, ...], placements: Placements) -> list[float]:
    answers = [
        placements.get((child, extra.word.form_key, extra.before), (0, 0)) for child in children
    ]
    changes = (follows - precedes for precedes, follows in answers)
    return list(accumulate(changes, initial=sum(precedes for precedes, _ in answers)))


def _symbols(node: int, option: Option, left: _Side, right: _Side) -> tuple[Symbol, ...]:
    if option.anchor is None:
        return tuple(Symbol(child, NONE) for child in left + right if isinstance(child, int))
    left = left + [extra for extra in option.core if extra.before]
    right = [extra for extra in option.core if not extra.before] + right
    anchor, over, relation = len(left), NONE, None
    members = [*left, None, *right]
    if option.core or option.insertion:
        for place, member in enumerate(members):
            if isinstance(member, Extra) and member.role == Role.OVER_ANCHOR:
                over, relation = place, member.relation

    symbols = []
    for place, member in enumerate(members):
        if isinstance(member, int):
            symbols.append(Symbol(member, anchor))
        elif member is None:
            symbols.append(Symbol(NONE, over, option.anchor, relation, node))
        elif place == over:
            symbols.append(Symbol(NONE, NONE, member.word, None, node, True))
        else:
            parent = over if over != NONE and member.role == Role.BESIDE_ANCHOR else anchor
            symbols.append(Symbol(NONE, parent, member.word, member.relation, node, True))
    return tuple(symbols)
