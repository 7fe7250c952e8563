"""Bottom-up search with cube pruning, with both language models inside it.

Each item keeps its best distinct translations. One of them is a row of `states` and of `scores`.
Words whose context is not known yet are scored with the context that is, and scored again at the
join that supplies more: the first words of the string, and the top two levels of the tree.
"""

import heapq

import numpy as np

from rulestore.hypergraphs.hypergraph import (
    FORM,
    ITEM,
    LEMMA,
    NONE,
    PARENT,
    Derivations,
    Hypergraph,
    SearchWeights,
)
from rulestore.models import ABSENT, END, START, Floats, Keys, NgramModel
from rulestore.models.keys import extend
from rulestore.models.ngrams import log_probability
from rulestore.runtime.choices import DEFAULT_BEAM
from rulestore.runtime.kernels import kernel
from rulestore.structures import IntArray

#: The most translations kept over all the items of one structure. Long inputs get a narrower beam.
MAX_HYPOTHESES = 40_000

# The columns of `states`. The first words follow, and then the last words, nearest first.
_HYPEREDGE, _LENGTH, _TEXT, _POWER, _IDENTITY, _OPEN_FROM, _OPEN_TO, _FRAGMENTS, _EDGES = range(9)
# The columns of `scores`. A guess is the part of the column before it that is scored again.
_TOTAL, _HYPEREDGES, _STRING, _STRING_GUESS, _TREE, _TREE_GUESS = range(6)

# The columns of `corners`: the cube's hyperedge, the first variable that may still advance, and
# then each variable's rank.
_CUBE, _FREE, _RANKS = range(3)
# The columns of `trigrams`.
_WORD, _HEAD, _GRANDPARENT = range(3)

_BASE = 0x5851F42D4C957F2D
#: The grandparent of a top. No n-gram holds it.
_NOTHING = 1

#: A model's arrays, and then the n-grams that were scored last, each in the slot of its key.
Model = tuple[Keys, Floats, Keys, Floats]
_REMEMBERED = 1 << 13
#: Below the whole, an item keeps no translation that falls this far short of its best.
_MARGIN = 9.0
#: Such a translation uses up this much of the beam, since those after it are mostly worse.
_MISS = 10


def search_bottom_up(
    graph: Hypergraph,
    hyperedge_scores: Floats,
    string_model: NgramModel,
    dependency_model: NgramModel,
    weights: SearchWeights,
    beam: int,
    n_best: int,
) -> Derivations:
    """The best derivations with distinct words, best first."""
    beam = max(2, min(max(beam, 2 * n_best), MAX_HYPOTHESES // graph.item_count))
    symbols, starts = graph.symbols, graph.starts
    variables = np.cumsum(np.append(0, symbols[:, ITEM] != NONE))
    arity = int(np.diff(variables[starts]).max())
    rows, reach = graph.item_count * beam + 1, string_model.order - 1

    states = np.empty((rows, _EDGES + 2 * reach), dtype=np.int64)
    scores = np.empty((rows, _TREE_GUESS + 1))
    # (translations, variables): the row that fills each variable.
    fillers = np.empty((rows, arity), dtype=np.int64)
    # (items, beam + 1): each item's rows, best first, and then NONE.
    ranked = np.full((graph.item_count, beam + 1), NONE)
    _search(
        symbols,
        starts,
        graph.item_starts,
        hyperedge_scores,
        _remembering(string_model),
        _remembering(dependency_model),
        np.array(weights, dtype=np.float64),
        _MARGIN * max(beam / DEFAULT_BEAM, 1),
        states,
        scores,
        fillers,
        ranked,
    )

    best = ranked[-1][ranked[-1] != NONE][:n_best]
    # (derivations, items): the hyperedges of each, and then NONE.
    taken = np.full((len(best), graph.item_count), NONE)
    _trace(best, states, fillers, taken)
    values = scores[best, _STRING], scores[best, _TREE], states[best, _FRAGMENTS]
    return Derivations(taken, np.column_stack(values))


def _remembering(model: NgramModel) -> Model:
    return *model.arrays, np.zeros(_REMEMBERED, np.int64), np.empty(_REMEMBERED)


@kernel()
def _search(
    symbols: Keys,
    starts: IntArray,
    item_starts: IntArray,
    hyperedge_scores: Floats,
    string_model: Model,
    dependency_model: Model,
    weights: Floats,
    margin: float,
    states: Keys,
    scores: Floats,
    fillers: IntArray,
    ranked: IntArray,
) -> None:
    beam, arity = ranked.shape[1] - 1, fillers.shape[1]
    inside = _score_insides(symbols, starts, dependency_model)
    corners = np.empty(
        ((len(hyperedge_scores) + beam) * (arity + 1), _RANKS + arity), dtype=np.int64
    )
    trigrams = np.empty((4 * len(symbols) + len(states), 3), dtype=np.int64)
    context = np.empty(states.shape[1], dtype=np.int64)
    # Both start at 0. From a literal, Numba would compile the joins twice.
    row = used = starts[0]
    for item in range(len(ranked)):
        whole = item == len(ranked) - 1
        # Each cube's best corner is scored in full before any is kept, so that they queue fairly.
        fresh = made = item_starts[item + 1] - item_starts[item]
        queue = [(0.0, 0)]
        queue.pop()
        visits, pops, has_words = 0, 0, False
        while pops < beam and (visits < fresh or len(queue) > 0):
            corner = visits if visits < fresh else heapq.heappop(queue)[1]
            if visits < fresh:
                for column in range(_RANKS + arity):
                    corners[corner, column] = 0
                corners[corner, _CUBE] = item_starts[item] + corner
            visits += 1
            hyperedge = states[row, _HYPEREDGE] = corners[corner, _CUBE]
            own = symbols[starts[hyperedge] : starts[hyperedge + 1]]
            scores[row, _HYPEREDGES], count = hyperedge_scores[hyperedge], 0
            for place in range(len(own)):
                if own[place, ITEM] != NONE:
                    fillers[row, count] = ranked[own[place, ITEM], corners[corner, _RANKS + count]]
                    scores[row, _HYPEREDGES] += scores[fillers[row, count], _HYPEREDGES]
                    count += 1
            for unused in range(count, arity):
                fillers[row, unused] = NONE

            if used + 2 * len(symbols) > len(trigrams):
                trigrams = np.concatenate((trigrams, trigrams))
            states[row, _OPEN_FROM], scores[row, _TREE] = used, inside[hyperedge]
            _join_strings(own, row, whole, states, scores, fillers, context, string_model)
            _join_trees(
                own, row, whole, states, scores, fillers, trigrams, context, dependency_model
            )
            total = scores[row, _HYPEREDGES] + weights[0] * scores[row, _STRING]
            total += weights[1] * scores[row, _TREE] + weights[2] * states[row, _FRAGMENTS]
            scores[row, _TOTAL] = total
            if visits <= fresh:
                heapq.heappush(queue, (-total, corner))
                continue

            variable = 0
            for place in range(len(own)):
                if own[place, ITEM] != NONE:
                    following = ranked[own[place, ITEM], corners[corner, _RANKS + variable] + 1]
                    if variable >= corners[corner, _FREE] and following != NONE:
                        for column in range(_RANKS + arity):
                            corners[made, column] = corners[corner, column]
                        corners[made, _FREE] = variable
                        corners[made, _RANKS + variable] += 1
                        loss = scores[fillers[row, variable], _TOTAL] - scores[following, _TOTAL]
                        heapq.heappush(queue, (loss - total, made))
                        made += 1
                    variable += 1
            is_poor = not whole and pops > 1 and total < scores[ranked[item, 0], _TOTAL] - margin
            if is_poor and (has_words or not states[row, _LENGTH]):
                pops += _MISS
                continue
            has_words |= states[row, _LENGTH] > 0
            if not whole or states[row, _LENGTH] > 0:
                _keep(row, ranked[item], states, scores)
                used, row, pops = states[row, _OPEN_TO], row + 1, pops + 1


@kernel(inline="always")
def _score(model: Model, word: int, context: Keys, length: int) -> float:
    key = extend(word, length)
    for back in range(length):
        key = extend(key, context[back])
    slot = (key >> 20) & (_REMEMBERED - 1)
    if model[2][slot] != key:
        model[2][slot] = key
        model[3][slot] = log_probability(model[0], model[1], word, context, length)
    return model[3][slot]


@kernel(_nrt=False)
def _keep(row: int, ranked: IntArray, states: Keys, scores: Floats) -> None:
    """Rank a translation, unless one with the same words and the same future scores as much."""
    place = 0
    while ranked[place] != NONE and states[ranked[place], _IDENTITY] != states[row, _IDENTITY]:
        place += 1
    if ranked[place] == NONE or scores[ranked[place], _TOTAL] < scores[row, _TOTAL]:
        while place > 0 and scores[ranked[place - 1], _TOTAL] < scores[row, _TOTAL]:
            ranked[place] = ranked[place - 1]
            place -= 1
        ranked[place] = row


@kernel(_nrt=False)
def _join_strings(
    own: Keys,
    row: int,
    whole: bool,
    states: Keys,
    scores: Floats,
    fillers: IntArray,
    context: Keys,
    model: Model,
) -> None:
    reach = (states.shape[1] - _EDGES) // 2
    context[0] = START
    known = min(reach, 1) if whole else 0
    length, text, power, total, guess, variable = 0, 0, 1, 0.0, 0.0, 0
    for place in range(len(own)):
        filler, size = NONE, 1
        if own[place, ITEM] == NONE:
            text, power = text * _BASE + own[place, FORM], power * _BASE
        else:
            filler, variable = fillers[row, variable], variable + 1
            size = states[filler, _LENGTH]
            text = text * states[filler, _POWER] + states[filler, _TEXT]
            power *= states[filler, _POWER]
            total += scores[filler, _STRING] - scores[filler, _STRING_GUESS]
        for offset in range(1 if filler == NONE else min(size, reach)):
            word = own[place, FORM] if filler == NONE else states[filler, _EDGES + offset]
            score = _score(model, word, context, known)
            total += score
            if length + offset < reach:
                states[row, _EDGES + length + offset] = word
                guess += score
            known = min(known + 1, reach)
            for back in range(known - 1, 0, -1):
                context[back] = context[back - 1]
            context[0] = word
        if size > reach and filler != NONE:
            for back in range(reach):
                context[back] = states[filler, _EDGES + reach + back]
        length += size
    if whole:
        total += _score(model, END, context, known)
    for back in range(known):
        states[row, _EDGES + reach + back] = context[back]
    states[row, _LENGTH], states[row, _TEXT], states[row, _POWER] = length, text, power
    scores[row, _STRING], scores[row, _STRING_GUESS] = total, guess


@kernel()
def _score_insides(symbols: Keys, starts: IntArray, model: Model) -> Floats:
    """Each hyperedge's rule score: that of the words whose parent and grandparent it holds."""
    inside, context = np.zeros(len(starts) - 1), np.empty(2, dtype=np.int64)
    for hyperedge in range(len(inside)):
        own = symbols[starts[hyperedge] : starts[hyperedge + 1]]
        for place in range(len(own)):
            parent = own[place, PARENT]
            if own[place, ITEM] == NONE and parent != NONE and own[parent, PARENT] != NONE:
                context[0], context[1] = own[parent, LEMMA], own[own[parent, PARENT], LEMMA]
                inside[hyperedge] += _score(model, own[place, LEMMA], context, len(context))
    return inside


@kernel(_nrt=False)
def _join_trees(
    own: Keys,
    row: int,
    whole: bool,
    states: Keys,
    scores: Floats,
    fillers: IntArray,
    trigrams: Keys,
    context: Keys,
    model: Model,
) -> None:
    """Add the join score: that of the (word, parent, grandparent) that leave the hyperedge."""
    top, above_top = (START, _NOTHING) if whole else (ABSENT, ABSENT)
    end = start = states[row, _OPEN_FROM]
    variable = 0
    for place in range(len(own)):
        parent, grandparent, above = top, above_top, own[place, PARENT]
        if above != NONE:
            parent, above = own[above, LEMMA], own[above, PARENT]
            grandparent = top if above == NONE else own[above, LEMMA]
        if own[place, ITEM] != NONE:
            filler, variable = fillers[row, variable], variable + 1
            scores[row, _TREE] += scores[filler, _TREE] - scores[filler, _TREE_GUESS]
            for each in range(states[filler, _OPEN_FROM], states[filler, _OPEN_TO]):
                is_top = trigrams[each, _HEAD] == ABSENT
                trigrams[end, _WORD] = trigrams[each, _WORD]
                trigrams[end, _HEAD] = parent if is_top else trigrams[each, _HEAD]
                trigrams[end, _GRANDPARENT] = grandparent if is_top else parent
                end += 1
            continue
        if above == NONE:
            trigrams[end, _WORD], trigrams[end, _HEAD] = own[place, LEMMA], parent
            trigrams[end, _GRANDPARENT], end = grandparent, end + 1
        is_leaf, other_variable = True, 0
        for other in range(len(own)):
            has_words = own[other, ITEM] == NONE
            if not has_words:
                has_words = states[fillers[row, other_variable], _LENGTH] > 0
                other_variable += 1
            is_leaf &= not (has_words and own[other, PARENT] == place)
        if is_leaf:
            trigrams[end, _WORD], trigrams[end, _HEAD] = END, own[place, LEMMA]
            trigrams[end, _GRANDPARENT], end = parent, end + 1

    guess, tops, identity, kept = 0.0, 0, states[row, _TEXT], start
    for each in range(start, end):
        word, context[0], context[1] = (
            trigrams[each, _WORD],
            trigrams[each, _HEAD],
            trigrams[each, _GRANDPARENT],
        )
        known = (context[0] != ABSENT) + (context[1] != ABSENT)
        score = _score(model, word, context, known)
        scores[row, _TREE] += score
        tops += context[0] == START
        if known < 2:
            trigrams[kept, _WORD], trigrams[kept, _HEAD], kept = word, context[0], kept + 1
            guess, identity = guess + score, identity + extend(word, context[0])
    states[row, _OPEN_TO], states[row, _IDENTITY] = kept, identity
    states[row, _FRAGMENTS], scores[row, _TREE_GUESS] = max(tops - 1, 0), guess


@kernel()
def _trace(best: IntArray, states: Keys, fillers: IntArray, taken: IntArray) -> None:
    """Follow the back-pointers of each row in `best`, and list the hyperedges on the way."""
    rows = np.empty(taken.shape[1], dtype=np.int64)
    for number in range(len(best)):
        rows[0], done, count = best[number], 0, 1
        while done < count:
            taken[number, done] = states[rows[done], _HYPEREDGE]
            for filler in fillers[rows[done]]:
                if filler != NONE:
                    rows[count], count = filler, count + 1
            done += 1
