"""All the ways to translate one structure, packed: each item has steps, and steps name items."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rulestore.decoding.learning import ABSENT, Keys
from rulestore.decoding.words import Word
from rulestore.structures import Edge, IntArray

if TYPE_CHECKING:
    from rulestore.decoding.rules import AppliedRule

#: The `item` of a symbol that is a word, and the `parent` of one at the top of its step.
NONE = -1


class Symbol(NamedTuple):
    """A target word, or a variable that the translation of an item fills."""

    item: int
    #: The place in the step of the word that this symbol hangs from.
    parent: int
    word: Word | None = None
    #: The relation to that word, if the step knows it.
    relation: str | None = None
    #: The source node that a word stands for, or was inserted for.
    origin: int = NONE
    inserted: bool = False


class Evidence(NamedTuple):
    """What is known for and against a step. The feature functions read it."""

    # Log probabilities, summed over the source nodes that the step covers.
    lexical_forward: float = 0.0
    lexical_backward: float = 0.0
    lemma_choice: float = 0.0
    form_choice: float = 0.0
    insertion_choice: float = 0.0
    placement: float = 0.0
    order: float = 0.0
    frame: float = 0.0
    # Counts, and the surprisal of the dropped words among all words that are dropped.
    swaps: int = 0
    mismatches: int = 0
    dropped: int = 0
    dropped_heads: int = 0
    dropped_information: float = 0.0
    guessed: int = 0
    passed: int = 0


class Step(NamedTuple):
    """One stored rule or one back-off choice, with its target side in word order."""

    symbols: tuple[Symbol, ...]
    evidence: Evidence = Evidence()
    rule: AppliedRule | None = None
    #: The id of a packed rule that the step came from.
    example: int | None = None


class Placed(NamedTuple):
    """A word of a finished translation."""

    symbol: Symbol
    #: The place of its head in the translation, or `NONE`.
    head: int
    relation: str | None
    #: Whether a stored rule gave the edge to the head.
    by_rule: bool


class Derivation(NamedTuple):
    #: The numbers of the steps taken.
    steps: IntArray
    string_model: float
    dependency_model: float
    #: The trees that the words fall into, less one.
    fragments: int


class SearchWeights(NamedTuple):
    """The weights of the features that look across steps."""

    string_model: float
    dependency_model: float
    fragments: float


#: A symbol of a derivation: its step's item, and its place in the step.
_Name = tuple[int, int]


class _Waiting(NamedTuple):
    symbol: Symbol
    #: Its own name, and those of the variables that it is a top of.
    names: tuple[_Name, ...]
    head: _Name | None
    relation: str | None
    by_rule: bool


class Hypergraph:
    def __init__(self, steps: dict[int, list[Step]]) -> None:
        """Every item comes after the items that its steps name, so the last is the whole."""
        self.items = list(steps)
        self.steps = [step for alternatives in steps.values() for step in alternatives]
        self.item_starts = np.cumsum([0, *map(len, steps.values())])
        self.item_of_step: list[int] = np.repeat(self.items, np.diff(self.item_starts)).tolist()

    @cached_property
    def step_starts(self) -> IntArray:
        return np.cumsum([0, *(len(step.symbols) for step in self.steps)])

    @cached_property
    def symbol_table(self) -> Keys:
        """For each symbol: its item's place in `items`, its parent, its form and its lemma."""
        places = {item: place for place, item in enumerate(self.items)}
        flat: list[int] = []
        for step in self.steps:
            for item, parent, word, _, _, _ in step.symbols:
                if word is None:
                    flat += (places[item], parent, ABSENT, ABSENT)
                else:
                    flat += (NONE, parent, word.form_key, word.lemma_key)
        return np.array(flat, dtype=np.int64).reshape(-1, 4)

    def words(self, derivation: Derivation) -> Iterator[Symbol]:
        """The words of a derivation, left to right."""
        chosen = self._chosen(derivation)
        waiting = [Symbol(self.items[-1], NONE)]
        while waiting:
            symbol = waiting.pop()
            if symbol.word is None:
                waiting += chosen[symbol.item].symbols[::-1]
            else:
                yield symbol

    def tree(self, derivation: Derivation) -> tuple[list[Placed], list[Edge]]:
        """The words of a derivation, left to right, with the edges and extra edges of its steps."""
        chosen = self._chosen(derivation)
        found: list[_Waiting] = []
        # The place in the sentence of each symbol: for a variable, that of its first top word.
        places: dict[_Name | None, int] = {None: NONE}
        waiting = [_Waiting(Symbol(self.items[-1], NONE), (), None, None, False)]
        while waiting:
            symbol, names, head, relation, by_rule = each = waiting.pop()
            if symbol.word is not None:
                for name in names:
                    places.setdefault(name, len(found))
                found.append(each)
                continue
            item, step = symbol.item, chosen[symbol.item]
            for place, below in reversed(list(enumerate(step.symbols))):
                if below.parent == NONE:
                    waiting.append(
                        _Waiting(below, (*names, (item, place)), head, relation, by_rule)
                    )
                else:
                    edge = ((item, below.parent), below.relation, step.rule is not None)
                    waiting.append(_Waiting(below, ((item, place),), *edge))
        edges = [
            Edge(places[item, head], places[item, dependent], relation)
            for item, step in chosen.items()
            for head, dependent, relation in (step.rule.edges if step.rule else ())
            if (item, dependent) in places
        ]
        return [Placed(w.symbol, places[w.head], w.relation, w.by_rule) for w in found], edges

    def _chosen(self, derivation: Derivation) -> dict[int, Step]:
        return {self.item_of_step[step]: self.steps[step] for step in derivation.steps.tolist()}
