"""Finds rule types by narrowing their root's occurrences, so that no rule is listed in vain.

A *state* is a partly decided type, with every way to embed it in a pair. A step takes one *slot*,
the dependents with one relation under the nodes of one path, and asks: which is the next label that
is spelled out here, and how many times? The answers do not depend on the order of siblings, nor on
how a rule falls into primitive rules, so all occurrences of a type stay in one state.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from itertools import count, groupby, product, starmap
from math import comb, prod
from typing import NamedTuple

from rulestore.packing.notation import RuleText, serialize
from rulestore.packing.occurrences import Label, Occurrences
from rulestore.runtime.errors import LimitError

#: The ways to choose among the like-labelled dependents of one slot.
MAX_SIBLING_CHOICES = 100_000

Nodes = tuple[int, ...]


class Embedding(NamedTuple):
    root: int
    #: Bit sets: the nodes spelled out so far, and those under a variable.
    kept: int
    gone: int
    #: The rule roots that are variables.
    variables: tuple[int, ...]
    #: How many embeddings it stands for: itself, and others that give the same types.
    weight: int
    #: The nodes in each open slot of the state.
    slots: tuple[Nodes, ...]
    #: Bit sets: each holds isomorphic siblings, or the like nodes under such siblings.
    isomorphic: tuple[int, ...]


class Slot(NamedTuple):
    in_source: bool
    #: Labels up to this one are decided.
    decided: Label | None = None
    #: Whether it is known that filling the slot with variables loses no occurrence.
    harmless: bool = False


class State(NamedTuple):
    #: No type that the state leads to has a higher count.
    bound: int
    size: int
    slots: tuple[Slot, ...]
    embeddings: list[Embedding]
    #: Whether some label is spelled out more than once in one slot.
    has_isomorphic: bool = False


class Found(NamedTuple):
    text: RuleText
    size: int
    total: int
    embeddings: list[Embedding]


#: A label and how many times it is spelled out, or no label and where the variables lead.
_Answer = tuple[Label | None, Hashable]


class Narrowing:
    def __init__(self, occurrences: Occurrences) -> None:
        self._all = occurrences

    def commonest(self, roots: Mapping[int, int], max_size: int | None = None) -> Iterator[Found]:
        """The types at the given roots, each with its weight, commonest first."""
        serial = count(0, -1)
        heap: list[tuple[int, int, int, State | Found]] = []

        def offer(bound: int, item: State | Found) -> None:
            if max_size is None or item.size <= max_size:
                heapq.heappush(heap, (-bound, item.size, next(serial), item))

        for state in self._first_states(list(starmap(self._embed, roots.items()))):
            offer(state.bound, state)
        while heap:
            item = heapq.heappop(heap)[3]
            if isinstance(item, Found):
                yield item
            elif item.slots:
                for state in self._step(item):
                    offer(state.bound, state)
            else:
                for found in self._types(item):
                    offer(found.total, found)

    def follow(self, roots: list[int], guide: int, variables: tuple[int, ...]) -> list[Embedding]:
        """The embeddings at `roots` of the rule that has these variables at the root `guide`."""
        gone = sum(map(self._all.under, variables))
        leader = self._embed(guide)._replace(gone=gone, variables=variables, isomorphic=())
        states = self._first_states([leader, *map(self._embed, roots)])
        while True:
            state = next(each for each in states if each.embeddings[0].root == guide)
            if not state.slots:
                same = next(self._types(state)).embeddings
                return same[1:]
            states = list(self._split(state, 0, lambda group: group[0].root == guide))

    def _embed(self, root: int, weight: int = 1) -> Embedding:
        source, target = (nodes[root] for nodes in self._all.root_nodes)
        kept = 1 << self._all.bits[source] | 1 << self._all.bits[target]
        slots = self._slots_under((source,)) + self._slots_under((target,))
        return Embedding(root, kept, 0, (), weight, slots, self._all.isomorphic(root))

    def _first_states(self, embeddings: list[Embedding]) -> list[State]:
        groups = defaultdict(list)
        source, target = self._all.root_nodes
        for each in embeddings:
            groups[self._all.label(source[each.root]), self._all.label(target[each.root])].append(
                each
            )
        return [
            State(
                _bound(group), 1, _new_slots(labels[0], True) + _new_slots(labels[1], False), group
            )
            for labels, group in groups.items()
        ]

    def _slots_under(self, nodes: Nodes) -> tuple[Nodes, ...]:
        children = [child for node in nodes for child in self._all.children(node)]
        if len(children) < 2:
            return (tuple(children),) if children else ()
        relation = self._all.relations.__getitem__
        return tuple(tuple(same) for _, same in groupby(sorted(children, key=relation), relation))

    def _step(self, state: State) -> list[State]:
        # A slot that must lose occurrences goes first. Left for last, it would be met again after
        # each of the exponentially many ways to fill the harmless ones.
        slots = list(state.slots)
        for place, slot in enumerate(slots):
            if slot.harmless or state.bound == 1:
                continue
            states = list(self._split(state._replace(slots=tuple(slots)), place))
            if len(states) == 1 or not any(
                len(each.slots) < len(slots) and each.bound == state.bound for each in states
            ):
                return states
            slots[place] = slot._replace(harmless=True)
        return list(self._split(state._replace(slots=tuple(slots)), 0))

    def _split(
        self, state: State, place: int, wanted: Callable[[list[Embedding]], bool] = bool
    ) -> Iterator[State]:
        slot = state.slots[place]
        groups: dict[_Answer, list[Embedding]] = defaultdict(list)
        for embedding in state.embeddings:
            for answer, narrowed in self._answers(embedding, place, slot.decided):
                groups[answer].append(narrowed)
        before, after = state.slots[:place], state.slots[place + 1 :]
        for (label, times), group in groups.items():
            if not wanted(group):
                continue
            bound = min(state.bound, _bound(group))
            if label is None:
                yield State(bound, state.size, before + after, group, state.has_isomorphic)
            else:
                assert isinstance(times, int)
                slots = (*before, Slot(slot.in_source, label), *after)
                size = state.size + times * slot.in_source
                slots += _new_slots(label, slot.in_source)
                yield State(bound, size, slots, group, state.has_isomorphic or times > 1)

    def _answers(
        self, embedding: Embedding, place: int, decided: Label | None
    ) -> Iterator[tuple[_Answer, Embedding]]:
        nodes, label_of = embedding.slots[place], self._all.label
        # The ways in which all nodes with earlier labels are variables.
        passed = [embedding]
        for label, group in groupby(sorted(nodes, key=label_of), label_of):
            if decided is not None and label <= decided:
                continue
            alike, earlier, passed = list(group), passed, []
            for each in earlier:
                for kept, chosen in self._choices(each, alike):
                    if kept:
                        slots = chosen.slots + self._slots_under(kept)
                        yield (label, len(kept)), chosen._replace(slots=slots)
                    else:
                        passed.append(chosen)
            if not passed:
                return
        slots = embedding.slots[:place] + embedding.slots[place + 1 :]
        for each in passed:
            yield (None, self._pairing(each, nodes)), each._replace(slots=slots)

    def _choices(self, embedding: Embedding, alike: list[int]) -> Iterator[tuple[Nodes, Embedding]]:
        """Each way to spell out some of the nodes and make variables of the others."""
        index, taken = self._all, embedding.kept | embedding.gone
        forced, free = [], {}
        for node in alike:
            if not embedding.gone >> index.bits[node] & 1:
                if roots := [
                    root for root in index.roots_of(node) if not index.under(root) & taken
                ]:
                    free[node] = roots
                else:
                    forced.append(node)
        classes: dict[Hashable, list[int]] = defaultdict(list)
        all_alike = sum(1 << index.bits[node] for node in alike)
        for node, roots in free.items():
            simple = len(free) > 1 and len(roots) == 1
            classes[self._symmetry(embedding, node, all_alike) if simple else node].append(node)
        options = [_class_options(nodes, free) for nodes in classes.values()]
        if prod(map(len, options)) > MAX_SIBLING_CHOICES:
            raise LimitError(
                "a pair has too many unlike dependents with one lemma and relation under one head "
                "for its rule types to be counted; leave it out with --max-nodes"
            )
        bits = {node: index.kept_with(node) for node in (*forced, *free)}
        under = {root: index.under(root) for roots in free.values() for root in roots}
        for choice in product(*options):
            variables: Nodes = ()
            kept, weight = tuple(forced), embedding.weight
            for some_kept, some_variables, ways in choice:
                kept += some_kept
                variables += some_variables
                weight *= ways
            yield (
                kept,
                Embedding(
                    embedding.root,
                    embedding.kept | sum(map(bits.__getitem__, kept)),
                    embedding.gone | sum(map(under.__getitem__, variables)),
                    embedding.variables + variables,
                    weight,
                    embedding.slots,
                    embedding.isomorphic,
                ),
            )

    def _symmetry(self, embedding: Embedding, node: int, all_alike: int) -> Hashable:
        """Equal for nodes in identical branches, which can swap without changing anything."""
        index = self._all
        block, above = None, node
        while index.subtree(above) & all_alike == 1 << index.bits[node]:
            if len(roots := index.roots_of(above)) == 1:
                block = roots[0]
            above = index.parents[above]
        if block is None:
            return node
        tops = [nodes[block] for nodes in index.root_nodes]
        if any(len(index.roots_of(top)) > 1 for top in tops):
            return node
        waiting = list(tops)
        for each in waiting:
            waiting += index.children(each)
        places = {each: place for place, each in enumerate(waiting)}
        branch = tuple(
            (
                index.relations[each],
                index.label(each),
                embedding.kept >> index.bits[each] & 1,
                embedding.gone >> index.bits[each] & 1,
                tuple(places.get(index.root_nodes[1][root]) for root in index.roots_of(each)),
            )
            for each in waiting
        )
        return index.parents[tops[0]], index.parents[tops[1]], places[node], branch

    def _pairing(self, embedding: Embedding, nodes: Nodes) -> Hashable:
        """Where the variables among `nodes` stand on the other side."""
        index = self._all
        here, there = index.root_nodes if nodes[0] < index.first_target else index.root_nodes[::-1]
        top, inside, paths = there[embedding.root], set(nodes), []
        for variable in embedding.variables:
            if here[variable] in inside:
                node = there[variable]
                path: list[Label | str] = [index.relations[node]]
                while (node := index.parents[node]) != top:
                    path += index.label(node), index.relations[node]
                paths.append(tuple(path))
        return tuple(sorted(paths))

    def _types(self, state: State) -> Iterator[Found]:
        groups: dict[RuleText, list[Embedding]] = defaultdict(list)
        # Where each path leads to one node, the answers that led here leave only one type.
        if state.has_isomorphic:
            for each in state.embeddings:
                groups[self._serialize(each)].append(each)
        else:
            groups[self._serialize(state.embeddings[0])] = state.embeddings
        for text, group in groups.items():
            yield Found(text, state.size, sum(each.weight for each in group), group)

    def _serialize(self, embedding: Embedding) -> RuleText:
        return serialize(self._all.rule(embedding.root, embedding.variables))


def _class_options(nodes: list[int], roots: dict[int, list[int]]) -> list[tuple[Nodes, Nodes, int]]:
    """For nodes that can swap: which to spell out, the roots for the rest, and in how many ways."""
    if len(nodes) == 1:
        return [(tuple(nodes), (), 1), *(((), (root,), 1) for root in roots[nodes[0]])]
    variables = tuple(roots[node][0] for node in nodes)
    return [
        (tuple(nodes[:kept]), variables[kept:], comb(len(nodes), kept))
        for kept in range(len(nodes) + 1)
    ]


def _new_slots(label: Label, in_source: bool) -> tuple[Slot, ...]:
    return (Slot(in_source),) * len(set(label[1]))


def _bound(embeddings: list[Embedding]) -> int:
    """One embedding can give a type several times only by choosing among isomorphic siblings."""
    total = 0
    for each in embeddings:
        weight = each.weight
        for isomorphic in each.isomorphic:
            free = (isomorphic & ~(each.kept | each.gone)).bit_count()
            weight *= comb(free, free // 2)
        total += weight
    return total
