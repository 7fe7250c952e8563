"""Back-off: one piece for a head, with its dependents transferred one by one around it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from rulestore.hypergraphs import NONE, Hyperedge, Symbol
from rulestore.models.lexical import Extra, LexicalChoice
from rulestore.models.pieces import Role
from rulestore.models.reordering import Arrangement

#: The most pairs of a piece and an order for one node, and how far below the best they may score.
_MOST_HYPEREDGES, _MARGIN = 36, 7.0
_PLACEMENT_MARGIN = 3.0

Placements = Mapping[tuple[int, int, bool], list[float]]
#: A dependent's row, or an inserted word.
_Side = list[int | Extra]


def placements_needed(
    children: Sequence[int], options: list[LexicalChoice]
) -> list[tuple[int, int, bool]]:
    words = {(extra.word.form_key, extra.before) for each in options for extra in each.insertion}
    return [(child, *word) for word in sorted(words) for child in children]


def back_off_hyperedges(
    node: int, options: list[LexicalChoice], arrangements: list[Arrangement], placements: Placements
) -> list[Hyperedge]:
    """The options and the arrangements come best first. Items are named by their source rows."""
    pairs = [
        (score + arrangement.order, option, arrangement)
        for score, option in [(option.score, option) for option in options]
        for arrangement in arrangements
    ]
    pairs.sort(key=lambda pair: -pair[0])
    kept = [pair for pair in pairs[:_MOST_HYPEREDGES] if pair[0] >= pairs[0][0] - _MARGIN]
    if not any(option.form for _, option, _ in kept):
        kept.append(next(pair for pair in pairs if pair[1].form))

    hyperedges = []
    for _, option, arrangement in kept:
        nodes, example = arrangement.nodes, option.core.example
        at = nodes.index(node)
        for left, right, score in _with_insertion(option, nodes[:at], nodes[at + 1 :], placements):
            symbols = _symbols(node, option, left, right)
            hyperedges.append(Hyperedge(symbols, (option,), (arrangement,), score, None, example))
    return hyperedges


def _with_insertion(
    option: LexicalChoice, left: tuple[int, ...], right: tuple[int, ...], placements: Placements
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


def _symbols(node: int, option: LexicalChoice, left: _Side, right: _Side) -> tuple[Symbol, ...]:
    if option.form is None:
        return tuple(Symbol(child, NONE) for child in left + right if isinstance(child, int))
    left = left + [extra for extra in option.core.extras if extra.before]
    right = [extra for extra in option.core.extras if not extra.before] + right
    anchor, over, relation = len(left), NONE, None
    members = [*left, None, *right]
    if option.core.extras or option.insertion:
        for place, member in enumerate(members):
            if isinstance(member, Extra) and member.role == Role.OVER_ANCHOR:
                over, relation = place, member.relation

    symbols = []
    for place, member in enumerate(members):
        if isinstance(member, int):
            symbols.append(Symbol(member, anchor))
        elif member is None:
            symbols.append(Symbol(NONE, over, option.form.word, relation, node))
        elif place == over:
            symbols.append(Symbol(NONE, NONE, member.word, None, node, True))
        else:
            parent = over if over != NONE and member.role == Role.BESIDE_ANCHOR else anchor
            symbols.append(Symbol(NONE, parent, member.word, member.relation, node, True))
    return tuple(symbols)
