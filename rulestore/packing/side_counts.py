"""How many rule occurrences have a given left-hand or right-hand side, its variables unnamed."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import comb, prod

from rulestore.packing.canonical import shapes
from rulestore.packing.occurrences import Label, Occurrences
from rulestore.packing.packed import SIDES, SideName
from rulestore.packing.rule import Pattern

#: A relation, and the label of the node that it leads to.
PathStep = tuple[str, Label]


class _Path:
    """The nodes that one path leads to, under each root. Longer paths are found when asked for."""

    def __init__(self) -> None:
        self.nodes: dict[int, list[int]] = defaultdict(list)
        self._longer: dict[PathStep, _Path] | None = None

    def follow(self, step: PathStep, index: Occurrences) -> _Path | None:
        if self._longer is None:
            self._longer = defaultdict(_Path)
            for root, nodes in self.nodes.items():
                for node in nodes:
                    for child in index.children(node):
                        further = index.relations[child], index.label(child)
                        self._longer[further].nodes[root].append(child)
        return self._longer.get(step)


class SideCounter:
    def __init__(self, occurrences: Occurrences, side: SideName) -> None:
        self._all = occurrences
        self._side = side
        self._here, self._there = occurrences.root_nodes[:: -1 if SIDES.index(side) else 1]
        self._starts: dict[str, dict[Label, _Path]] = {}
        self._weights: dict[int, int] = {}

    def count(self, pattern: Pattern) -> int:
        return sum(self._weights[root] * count for root, count in self.at_roots(pattern).items())

    def at_roots(self, pattern: Pattern) -> dict[int, int]:
        """The count at each of the `candidates`."""
        steps = _steps(pattern)
        paths = self._paths(pattern, steps)
        if paths is None:
            return {}
        shape = shapes(pattern)
        wanted: dict[int, dict[PathStep, Counter[int]]] = {}
        parts = [pattern.root]
        for node in parts:
            # Identical branches are counted together, under the first of them.
            first: dict[str, int] = {}
            wanted[node] = defaultdict(Counter)
            for child in pattern.children[node]:
                if child in steps:
                    wanted[node][steps[child]][first.setdefault(shape[child], child)] += 1
            parts += first.values()
        return {root: self._count_at(root, pattern.root, paths, wanted) for root in _shared(paths)}

    def candidates(self, pattern: Pattern) -> set[int]:
        """Roots that have all the pattern's paths: all at which it occurs, and few others."""
        paths = self._paths(pattern, _steps(pattern))
        return set() if paths is None else _shared(paths)

    def _paths(self, pattern: Pattern, steps: Mapping[int, PathStep]) -> dict[int, _Path] | None:
        if pattern.lemma not in self._starts:
            starts = self._starts[pattern.lemma] = defaultdict(_Path)
            roots = self._all.distinct_roots(self._side, pattern.lemma)
            self._weights |= roots
            for root in roots:
                starts[self._all.label(self._here[root])].nodes[root].append(self._here[root])
        paths: dict[int, _Path] = {}
        for node, step in steps.items():
            if node == pattern.root:
                path = self._starts[pattern.lemma].get(step[1])
            else:
                path = paths[pattern.structure.nodes[node].head].follow(step, self._all)
            if path is None:
                return None
            paths[node] = path
        return paths

    def _count_at(
        self,
        root: int,
        top: int,
        paths: Mapping[int, _Path],
        wanted: dict[int, dict[PathStep, Counter[int]]],
    ) -> int:
        index = self._all
        ways: dict[tuple[int, int], int] = {}
        for part in reversed(wanted):
            for node in paths[part].nodes[root]:
                total, alike = 1, defaultdict(list)
                for child in index.children(node):
                    if (
                        wanted[part]
                        and (step := (index.relations[child], index.label(child))) in wanted[part]
                    ):
                        alike[step].append(child)
                    else:
                        total *= self._as_variable(root, child)
                for step, branches in wanted[part].items():
                    rows = [
                        [self._as_variable(root, child), *(ways[b, child] for b in branches)]
                        for child in alike[step]
                    ]
                    total *= _assignments(rows, tuple(branches.values()))
                ways[part, node] = total
        return ways[top, self._here[root]]

    def _as_variable(self, root: int, node: int) -> int:
        """The number of roots at `node` that are strictly lower than `root` on the other side."""
        sizes, there = self._all.sizes, self._there
        return sum([sizes[there[lower]] < sizes[there[root]] for lower in self._all.roots_of(node)])


def _steps(pattern: Pattern) -> dict[int, PathStep]:
    nodes = pattern.structure.nodes
    return {
        node: (
            nodes[node].relation,
            (nodes[node].lemma, tuple(sorted(nodes[child].relation for child in children))),
        )
        for node, children in pattern.children.items()
        if node not in pattern.variables
    }


def _shared(paths: Mapping[int, _Path]) -> set[int]:
    fewest, *others = sorted((path.nodes for path in paths.values()), key=len)
    roots = set(fewest)
    for nodes in others:
        roots = {root for root in roots if root in nodes}
    return roots


def _assignments(rows: Sequence[Sequence[int]], needed: tuple[int, ...]) -> int:
    """The ways to give branch `i` to `needed[i]` of some nodes, and a variable to the rest.

    Each node's row holds its number of ways to be a variable, then to be each branch.
    """
    if len(needed) == 1 and len(rows) == needed[0]:
        return prod(row[1] for row in rows)
    if len(needed) == 1 and len(rows) > needed[0] and all(row == rows[0] for row in rows):
        (kept,), (as_variable, as_branch) = needed, rows[0]
        return comb(len(rows), kept) * as_branch**kept * as_variable ** (len(rows) - kept)
    totals = {needed: 1}
    for done, (as_variable, *as_branches) in enumerate(rows, 1):
        after: dict[tuple[int, ...], int] = defaultdict(int)
        for left, total in totals.items():
            if as_variable and sum(left) <= len(rows) - done:
                after[left] += total * as_variable
            for branch, ways in enumerate(as_branches):
                if ways and left[branch]:
                    after[*left[:branch], left[branch] - 1, *left[branch + 1 :]] += total * ways
        totals = after
    return totals.get((0,) * len(needed), 0)
