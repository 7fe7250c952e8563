"""Finds the nodes, edges and features in a graph of f-structures."""

from collections import defaultdict
from itertools import pairwise

from rulestore.formats.batches import FAILED_PARSE
from rulestore.formats.complex_values import ValuePart, serialize_value
from rulestore.formats.limits import (
    MAX_NESTING,
    MAX_UNFOLDING,
    TOO_DEEP,
    TOO_MANY_NODES,
    TOO_MANY_PATHS,
)
from rulestore.formats.xle.arguments import serialize_arguments
from rulestore.formats.xle.attributes import (
    CONJUNCT,
    COORD_FORM,
    FIRST,
    PRED,
    REST,
    gives_no_edges,
    unmarked,
)
from rulestore.formats.xle.graph import Cell, Graph, SemanticForm
from rulestore.formats.xle.huge import least_paths
from rulestore.runtime.errors import InputError
from rulestore.structures import MAX_NODES, Edge, Features, Node

Path = tuple[str, ...]
#: A relation, the node that it leads to, and the number of the constraint that names that node.
_Arc = tuple[str, Cell, int]

#: Older grammars say CONJ-FORM.
_CONJUNCTIONS = (COORD_FORM, "CONJ-FORM")
_NO_CONJUNCTION = "coord"
#: What a step costs of `MAX_UNFOLDING`, besides the length of its path.
_STEP_COST = 10
#: No ordinary structure takes more of it. Past this, the work is counted before it is done.
_USUAL_WORK = MAX_UNFOLDING // 25


class Unfolding:
    """All that is reachable from `var(0)`. The nodes have no heads yet."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._work, self._most_work = graph, 0, _USUAL_WORK
        root = graph.variable(0)
        self._in_sets = {member for cell in graph.cells for member, _ in cell.members} | {root}
        self._places = {
            cell: place for cell in graph.cells if (place := self._place(cell)) is not None
        }
        self.is_fragment = root not in self._places
        self.bare_tokens = 0
        self._heads: list[Cell] = []
        heads = self._heads = self._fragment_heads(root) if self.is_fragment else [root]
        if not heads:
            raise InputError(f"no PRED is reachable from var(0): {FAILED_PARSE}")

        contents: dict[Cell, tuple[Features, list[_Arc]]] = {}
        waiting = list(heads)
        while waiting:
            if (cell := waiting.pop()) not in contents:
                if len(contents) == MAX_NODES:
                    raise InputError(TOO_MANY_NODES)
                contents[cell] = self._contents(cell)
                waiting += [target for _, target, _ in contents[cell][1]]
        self.unreachable = sum(
            cell not in contents and cell.atom_at(PRED) is not None for cell in self._places
        )

        ordered = sorted(contents, key=self._places.__getitem__)
        self.numbers = {cell: number for number, cell in enumerate(ordered)}
        self.nodes = [self._node(cell, contents[cell][0]) for cell in ordered]
        self.top = self.numbers[heads[0]]
        self.rest_edges = [Edge(self.top, self.numbers[head], REST) for head in heads[1:]]
        #: Each edge, and its place in the file.
        self.edges = dict.fromkeys(self.rest_edges, 0)
        for cell in ordered:
            for relation, target, place in contents[cell][1]:
                edge = Edge(self.numbers[cell], self.numbers[target], relation)
                self.edges[edge] = min(place, self.edges.get(edge, place))

    def _place(self, cell: Cell) -> int | None:
        """Where a node counts in the file, or None for a cell that is no node."""
        if cell.atom_at(PRED) is not None:
            return cell.attributes[PRED][1]
        places = [place for member, place in cell.members if member.value is None]
        if not places:
            return None
        # Unlike a set of adjuncts, a coordination says so, or stands where no other set can.
        marked = any(name.startswith(("COORD", "CONJ-FORM")) for name in cell.attributes)
        return places[0] if marked or cell in self._in_sets else None

    def _lemma_attribute(self, cell: Cell) -> str | None:
        return next(
            (name for name in (PRED, *_CONJUNCTIONS) if cell.atom_at(name) is not None), None
        )

    def _node(self, cell: Cell, features: Features) -> Node:
        attribute = self._lemma_attribute(cell)
        value = _NO_CONJUNCTION if attribute is None else cell.attributes[attribute][0].value
        if isinstance(value, SemanticForm):
            arguments = serialize_arguments(value, cell, self._graph)
            return Node(value.lemma, features=features, arguments=arguments)
        return Node(value or "", features=features)

    def _fragment_heads(self, root: Cell) -> list[Cell]:
        fragments, link, seen = [], root, set()
        while link not in seen and link not in self._places and FIRST in link.attributes:
            seen.add(link)
            fragments.append(link.attributes[FIRST][0])
            link = link.attributes[REST][0] if REST in link.attributes else link
        heads = []
        for cell in fragments if link in seen else [*fragments, link]:
            if cell in self._places:
                heads.append(cell)
            else:
                arcs = sorted(self._contents(cell)[1], key=lambda arc: arc[2])
                heads += [target for _, target, _ in arcs]
                self.bare_tokens += cell.atom_at("TOKEN") is not None
        return list(dict.fromkeys(heads))

    def _contents(self, node: Cell) -> tuple[Features, list[_Arc]]:
        """Walks from a node through all that has no PRED, up to the next nodes."""
        arcs: list[_Arc] = []
        atoms: dict[Path, set[str]] = defaultdict(set)
        sets: set[Path] = set()
        lemma_attribute = self._lemma_attribute(node)
        # A cell, its constraint, the path and the cells that lead to it, and whether edges count.
        waiting: list[tuple[Cell, int, Path, tuple[Cell, ...], bool]] = [
            (value, place, (unmarked(name),), (), not gives_no_edges(name))
            for name, (value, place) in node.attributes.items()
            if name != lemma_attribute
        ]
        waiting += [(member, place, (CONJUNCT,), (), True) for member, place in node.members]
        while waiting:
            cell, place, path, above, linking = waiting.pop()
            self._work += _STEP_COST + len(above)
            if self._work > self._most_work:
                self._allow_more_work(node)
            if cell.value is not None:
                atoms[path].add(cell.atom or "")
            elif cell in self._places:
                if linking:
                    arcs.append((".".join(path), cell, place))
            elif cell not in above:
                if len(above) == MAX_NESTING:
                    raise InputError(TOO_DEEP)
                above = (*above, cell)
                for name, (value, place) in cell.attributes.items():
                    links_on = linking and not gives_no_edges(name)
                    waiting.append((value, place, (*path, unmarked(name)), above, links_on))
                if any(member.value is not None for member, _ in cell.members):
                    sets.add(path)
                waiting += [(member, at, path, above, linking) for member, at in cell.members]
        return _features(atoms, sets), arcs

    def _allow_more_work(self, node: Cell) -> None:
        if self._work <= MAX_UNFOLDING:
            steps, depths = least_paths([node, *self._heads], self._places)
            if _STEP_COST * steps + depths <= MAX_UNFOLDING:
                self._most_work = MAX_UNFOLDING
                return
        raise InputError(TOO_MANY_PATHS)


def _features(atoms: dict[Path, set[str]], sets: set[Path]) -> Features:
    parts: dict[str, list[ValuePart]] = defaultdict(list)
    for path, following in pairwise([*sorted(atoms), ()]):
        found = atoms[path]
        leaf = frozenset(found) if path in sets or len(found) > 1 else next(iter(found))
        # A set may have attributes besides its members, which then go under XLE's sign for them.
        below = (*path[1:], "$") if following[: len(path)] == path else path[1:]
        parts[path[0]].append((below, leaf))
    return tuple((attribute, serialize_value(each)) for attribute, each in parts.items())
