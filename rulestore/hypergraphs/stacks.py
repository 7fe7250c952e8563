"""The top-down stack search of Graham et al. (2009), section 4.3.

A hypothesis grows by one hyperedge at a time, always at its leftmost open variable. So the words to
its left are known to the string model, and its parent and grandparent to the dependency model.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import count, islice, pairwise
from operator import mul
from typing import NamedTuple

import numpy as np

from rulestore.hypergraphs.hypergraph import NONE, Derivations, Hypergraph, SearchWeights
from rulestore.models import END, START, Floats, NgramModel

#: The most hypotheses kept over all the stacks of one structure.
MAX_HYPOTHESES = 10_000


class _Task(NamedTuple):
    """What is still to come: a word to write, a variable to fill, or a check for a leaf."""

    form: int | None = None
    item: int | None = None
    #: The lemmas above a variable, or those above the end symbol of a leaf.
    context: tuple[int, ...] = ()
    #: The hyperedge and place of the word that the variable hangs from, or that may be a leaf.
    word: tuple[int, int] | None = None


class _State(NamedTuple):
    """All that a hypothesis's future depends on. Hypotheses that agree in it are recombined."""

    agenda: int
    #: The last words written, nearest first.
    history: tuple[int, ...]
    #: The words that have only variables under them, none of which has given a word yet.
    childless: frozenset[tuple[int, int]]
    has_top: bool


class _Arc(NamedTuple):
    previous: _Hypothesis
    hyperedge: int
    gain: float
    values: tuple[float, float, int]
    words: list[int]


@dataclass(eq=False)
class _Hypothesis:
    score: float
    #: A guess at what the open variables and the unwritten words will add.
    future: float
    #: Back-pointers, one for each hypothesis recombined into this one.
    arcs: list[_Arc] = field(default_factory=list)


def search_top_down(
    graph: Hypergraph,
    hyperedge_scores: Floats,
    string_model: NgramModel,
    dependency_model: NgramModel,
    weights: SearchWeights,
    beam: int,
    n_best: int,
) -> Derivations:
    """The best derivations with distinct words, best first."""
    search = _Search(graph, hyperedge_scores, string_model, dependency_model, weights)
    finished = search.run(max(2, min(beam, MAX_HYPOTHESES // graph.item_count)))
    found = list(islice(_best_first(finished), n_best))
    taken = np.full((len(found), graph.item_count), NONE)
    for row, arcs in zip(taken, found, strict=True):
        row[: len(arcs)] = [arc.hyperedge for arc in arcs]
    return Derivations(
        taken, np.array([np.sum([arc.values for arc in arcs], axis=0) for arcs in found])
    )


class _Search:
    def __init__(
        self,
        graph: Hypergraph,
        hyperedge_scores: Floats,
        string_model: NgramModel,
        dependency_model: NgramModel,
        weights: SearchWeights,
    ) -> None:
        self._symbols, self._weights = cache(graph.target_side), weights
        self._hyperedge_scores: list[float] = hyperedge_scores.tolist()
        self._string, self._tree = cache(string_model.score), cache(dependency_model.score)
        self._reach = string_model.order - 1
        self._join = cache(self._join_hyperedge)
        self._rule_score = cache(self._score_inside)
        # Agendas are linked lists that share their tails. Number 0 is the empty one.
        self._agendas: list[tuple[_Task, int, float]] = [(_Task(), 0, 0.0)]
        self._agenda_numbers: dict[tuple[_Task, int], int] = {}

        bounds = graph.item_starts.tolist()
        self._hyperedges_of = [range(*each) for each in pairwise(bounds)]
        self._sizes: dict[int, int] = {}
        self._guesses: dict[int, float] = {}
        for item, hyperedges in enumerate(self._hyperedges_of):
            self._sizes[item] = max(self._least_size(hyperedge) for hyperedge in hyperedges)
            self._guesses[item] = max(self._guess(hyperedge) for hyperedge in hyperedges)

    def run(self, beam: int) -> list[_Hypothesis]:
        """Fill a stack for each number of source nodes covered, and return the last."""
        whole = len(self._hyperedges_of) - 1
        agenda = self._push(_Task(item=whole, context=(START,)), self._push(_Task(form=END), 0))
        stacks: list[dict[_State, _Hypothesis]] = [{} for _ in range(self._sizes[whole] + 1)]
        stacks[0][_State(agenda, (START,)[: self._reach], frozenset(), False)] = _Hypothesis(0, 0)
        for covered, stack in enumerate(stacks[:-1]):
            ranked = sorted(stack.items(), key=lambda entry: -entry[1].score - entry[1].future)
            # A translation needs a word, so the best hypothesis that has one is never pruned.
            spare = [entry for entry in ranked[beam:] if entry[0].has_top][:1]
            for state, hypothesis in ranked[:beam] + spare:
                task = self._agendas[state.agenda][0]
                assert task.item is not None
                for hyperedge in self._hyperedges_of[task.item]:
                    size = self._sizes[task.item] - self._least_size(hyperedge) + 1
                    self._expand(state, hypothesis, hyperedge, stacks[covered + size])
            stack.clear()
        return [hypothesis for state, hypothesis in stacks[-1].items() if state.has_top]

    def _expand(
        self, state: _State, previous: _Hypothesis, hyperedge: int, stack: dict[_State, _Hypothesis]
    ) -> None:
        variable, agenda, _ = self._agendas[state.agenda]
        tree, tasks, tops, unsure = self._join(hyperedge, variable.context, variable.word)
        childless, has_top, fragments = state.childless | unsure, state.has_top, 0
        if tops and variable.word is None:
            has_top, fragments = True, tops - (not has_top)
        elif tops:
            childless -= {variable.word}
        for task in reversed(tasks):
            agenda = self._push(task, agenda)

        string, history, words = 0.0, state.history, []
        while agenda and self._agendas[agenda][0].item is None:
            task, agenda, _ = self._agendas[agenda]
            if task.form is not None:
                string += self._string(task.form, history)
                words.append(task.form)
                history = (task.form, *history)[: self._reach]
            elif task.word in childless:
                tree += self._tree(END, task.context)
                childless -= {task.word}

        values = (string, tree, fragments)
        gain = self._hyperedge_scores[hyperedge] + sum(map(mul, self._weights, values))
        reached = _State(agenda, history, childless, has_top)
        if reached not in stack:
            stack[reached] = _Hypothesis(-np.inf, self._agendas[agenda][2])
        stack[reached].score = max(stack[reached].score, previous.score + gain)
        stack[reached].arcs.append(_Arc(previous, hyperedge, gain, values, words))

    def _push(self, task: _Task, agenda: int) -> int:
        number = self._agenda_numbers.setdefault((task, agenda), len(self._agendas))
        if number == len(self._agendas):
            future = self._agendas[agenda][2]
            if task.item is not None:
                future += self._guesses[task.item]
            elif task.form is not None:
                future += self._weights.string_model * self._string(task.form, ())
            self._agendas.append((task, agenda, future))
        return number

    def _ancestors(self, hyperedge: int, place: int) -> tuple[int, ...]:
        """The lemmas of a symbol's parent and grandparent, as far as its hyperedge holds them."""
        symbols, lemmas = self._symbols(hyperedge), list[int]()
        while len(lemmas) < 2 and (place := symbols[place].parent) != NONE:
            lemmas.append(symbols[place].lemma)
        return tuple(lemmas)

    def _score_inside(self, hyperedge: int) -> float:
        """The rule score: that of the words whose parent and grandparent the hyperedge holds."""
        return sum(
            self._tree(symbol.lemma, above)
            for place, symbol in enumerate(self._symbols(hyperedge))
            if symbol.item == NONE and len(above := self._ancestors(hyperedge, place)) == 2
        )

    def _join_hyperedge(
        self, hyperedge: int, outside: tuple[int, ...], head: tuple[int, int] | None
    ) -> tuple[float, list[_Task], int, frozenset[tuple[int, int]]]:
        """A hyperedge's rule and join scores, tasks, top words and possible leaves."""
        symbols = self._symbols(hyperedge)
        over_words = {symbol.parent for symbol in symbols if symbol.item == NONE}
        over_variables = {symbol.parent for symbol in symbols if symbol.item != NONE}
        score, tasks, checks = self._rule_score(hyperedge), [], []
        for place, symbol in enumerate(symbols):
            inside = self._ancestors(hyperedge, place)
            context = (*inside, *outside)[:2]
            if symbol.item != NONE:
                above = head if symbol.parent == NONE else (hyperedge, symbol.parent)
                tasks.append(_Task(item=symbol.item, context=context, word=above))
                continue
            tasks.append(_Task(form=symbol.form))
            if len(inside) < 2:
                score += self._tree(symbol.lemma, context)
            if place not in over_words:
                below = (symbol.lemma, context[0])
                if place in over_variables:
                    checks.append(_Task(context=below, word=(hyperedge, place)))
                else:
                    score += self._tree(END, below)
        tops = sum(symbol.parent == NONE for symbol in symbols if symbol.item == NONE)
        return score, tasks + checks, tops, frozenset(task.word for task in checks if task.word)

    def _least_size(self, hyperedge: int) -> int:
        symbols = self._symbols(hyperedge)
        return 1 + sum(self._sizes[symbol.item] for symbol in symbols if symbol.item != NONE)

    def _guess(self, hyperedge: int) -> float:
        guess = self._hyperedge_scores[hyperedge]
        for place, symbol in enumerate(self._symbols(hyperedge)):
            if symbol.item != NONE:
                guess += self._guesses[symbol.item]
            else:
                tree = self._tree(symbol.lemma, self._ancestors(hyperedge, place))
                guess += self._weights.dependency_model * tree
                guess += self._weights.string_model * self._string(symbol.form, ())
        return guess


_Trail = tuple[_Arc, "_Trail | None"]


def _best_first(finished: list[_Hypothesis]) -> Iterator[list[_Arc]]:
    """Walk the back-pointers, always extending the path whose best completion is the best.

    A path stops where a better one has been with the same words to its right.
    """
    # The newest path goes first among equals, so that a tie never widens the walk.
    newest = count(0, -1)
    queue: list[tuple[float, int, _Hypothesis, int, _Trail | None]]
    queue = sorted((-each.score, next(newest), each, 0, None) for each in finished)
    endings: dict[tuple[int, int], int] = {}
    visited = set()
    while queue:
        cost, _, hypothesis, ending, trail = heapq.heappop(queue)
        if (hypothesis, ending) in visited:
            continue
        visited.add((hypothesis, ending))
        for arc in hypothesis.arcs:
            longer = ending
            for word in reversed(arc.words):
                longer = endings.setdefault((word, longer), len(endings) + 1)
            loss = hypothesis.score - (arc.previous.score + arc.gain)
            heapq.heappush(queue, (cost + loss, next(newest), arc.previous, longer, (arc, trail)))
        if not hypothesis.arcs:
            arcs = []
            while trail is not None:
                arc, trail = trail
                arcs.append(arc)
            yield arcs
