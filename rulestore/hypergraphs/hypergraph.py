"""All the ways to give one sentence, packed: each item has hyperedges, which name other items."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rulestore.models import ABSENT, Keys
from rulestore.models.lexical import LexicalChoice
from rulestore.models.reordering import Arrangement
from rulestore.models.words import TargetWord
from rulestore.packing import Rule
from rulestore.structures import Edge, IntArray

#: The `item` of a symbol that is a word, and the `parent` of one at the top of its hyperedge.
NONE = -1
#: The most symbols on each side of a head whose family is too wide to be ordered.
_GROUP = 6


class Symbol(NamedTuple):
    """A target word, or a variable that the translation of an item fills."""

    item: int
    #: The place in the hyperedge of the word that this symbol hangs from.
    parent: int
    word: TargetWord | None = None
    #: The relation to that word, if the hyperedge knows it.
    relation: str | None = None
    #: The source node that a word stands for, or was inserted for.
    origin: int = NONE
    inserted: bool = False


class AppliedRule(NamedTuple):
    """A stored rule where it matches the input."""

    rule: Rule
    occurrences: int
    lhs_count: int
    #: The log probability of the source side given the target side, over its primitive rules.
    backward: float
    from_fragment: bool
    #: The extra edges that travel with the rule, between places in its hyperedge.
    edges: tuple[Edge, ...]
    #: The log probability of the words that its lexical choices do not account for.
    other_words: float


class Hyperedge(NamedTuple):
    """A target side in word order, and what it was made of, for the feature functions to read."""

    symbols: tuple[Symbol, ...]
    #: What it makes of each source node that it covers, and of each one's family.
    choices: tuple[LexicalChoice, ...] = ()
    arrangements: tuple[Arrangement, ...] = ()
    #: The log probability of the places of the inserted words among the dependents.
    placement: float = 0.0
    #: None for back-off.
    rule: AppliedRule | None = None
    #: The id of a packed rule that it came from.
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
    #: The numbers of the hyperedges taken.
    hyperedges: IntArray
    string_model: float
    dependency_model: float
    #: The trees that the words fall into, less one.
    fragments: int


class SearchWeights(NamedTuple):
    """The weights of the features that look across hyperedges."""

    string_model: float
    dependency_model: float
    fragments: float


#: A symbol of a derivation: its hyperedge's item, and its place in the hyperedge.
_Name = tuple[int, int]


class _Waiting(NamedTuple):
    symbol: Symbol
    #: Its own name, and those of the variables that it is a top of.
    names: tuple[_Name, ...]
    head: _Name | None
    relation: str | None
    by_rule: bool


class Hypergraph:
    def __init__(self, hyperedges: dict[int, list[Hyperedge]]) -> None:
        """Each item comes after those that its hyperedges name, so the last is the whole."""
        self.items = list(hyperedges)
        self.hyperedges = [
            hyperedge for alternatives in hyperedges.values() for hyperedge in alternatives
        ]
        self.item_starts = np.cumsum([0, *map(len, hyperedges.values())])
        self.item_of_hyperedge: list[int] = np.repeat(
            self.items, np.diff(self.item_starts)
        ).tolist()

    @cached_property
    def hyperedge_starts(self) -> IntArray:
        return np.cumsum([0, *(len(hyperedge.symbols) for hyperedge in self.hyperedges)])

    @cached_property
    def symbol_table(self) -> Keys:
        """(symbols, 4): its item's place in `items`, its parent, its form and its lemma."""
        places = {item: place for place, item in enumerate(self.items)}
        flat: list[int] = []
        for hyperedge in self.hyperedges:
            for item, parent, word, _, _, _ in hyperedge.symbols:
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
        """The words of a derivation, left to right, with their heads, and the extra edges."""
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
            item, hyperedge = symbol.item, chosen[symbol.item]
            for place, below in reversed(list(enumerate(hyperedge.symbols))):
                if below.parent == NONE:
                    waiting.append(
                        _Waiting(below, (*names, (item, place)), head, relation, by_rule)
                    )
                else:
                    edge = ((item, below.parent), below.relation, hyperedge.rule is not None)
                    waiting.append(_Waiting(below, ((item, place),), *edge))
        edges = [
            Edge(places[item, head], places[item, dependent], relation)
            for item, hyperedge in chosen.items()
            for head, dependent, relation in (hyperedge.rule.edges if hyperedge.rule else ())
            if (item, dependent) in places
        ]
        return [Placed(w.symbol, places[w.head], w.relation, w.by_rule) for w in found], edges

    def _chosen(self, derivation: Derivation) -> dict[int, Hyperedge]:
        return {
            self.item_of_hyperedge[hyperedge]: self.hyperedges[hyperedge]
            for hyperedge in derivation.hyperedges.tolist()
        }


def group_wide_family(
    head: int, members: list[int], hyperedges: dict[int, list[Hyperedge]]
) -> tuple[int, ...]:
    """The members in their order, runs of them joined into new items until they are few."""
    at = members.index(head)
    sides = [members[:at], members[at + 1 :]]
    for side in sides:
        while len(side) > _GROUP:
            groups = [side[start : start + _GROUP] for start in range(0, len(side), _GROUP)]
            side.clear()
            for group in groups:
                # Rows name the other items, and NONE is taken.
                side.append(NONE - 1 - len(hyperedges))
                hyperedges[side[-1]] = [Hyperedge(tuple(Symbol(item, NONE) for item in group))]
    return (*sides[0], head, *sides[1])
