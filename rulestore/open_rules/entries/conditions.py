"""Under which tests of the source nodes a change happens."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rulestore.open_rules.entries.association import strengths
from rulestore.structures import BoolArray, IntArray

#: A rule says what usually happens: at this share of the places where its nodes have links.
USUAL = 0.3
#: No further test is sought for a rule that is right this often.
_SURE = 0.9
#: A rule is explained by those before it unless this share of its places is new.
NEW = 1 / 3

#: Up to two tests, the places that pass them and show the change, and how many pass them.
Condition = tuple[tuple[int, ...], IntArray, int]


class Sites:
    """The places where one source pattern matches, and the tests that each passes."""

    def __init__(self, passed: IntArray, least: int) -> None:
        """`passed` is (sites, slots), with 0 for none. A change needs `least` places."""
        self._passed, self._least = passed, least

    def conditions(self, hits: IntArray) -> Iterator[Condition]:
        """For a change that shows at these sites. Each test raises its rate, and none is idle."""
        total = len(self._passed)
        if len(hits) >= USUAL * total:
            yield (), hits, total
        if len(hits) >= _SURE * total:
            return
        names, table, totals = self._numbered
        is_hit = np.zeros(total, bool)
        is_hit[hits] = True
        is_new = is_hit.copy()
        for first in self._raising(hits, totals, total):
            sites = self._sites(first)
            own = sites[is_hit[sites]]
            if not self._is_new(is_new, own):
                continue
            if len(own) < _SURE * len(sites):
                counts = np.bincount(table[sites].ravel(), minlength=len(names))
                for second in self._raising(own, counts, len(sites), USUAL):
                    others = self._sites(second)
                    alone = others[is_hit[others]]
                    both = alone[(table[alone] == first).any(axis=1)]
                    if not self._is_new(is_new, both):
                        continue
                    is_new[both] = False
                    if strengths(len(both), counts[second], len(alone), len(others)):
                        yield (names[first], names[second]), both, counts[second]
                    elif len(alone) >= USUAL * len(others):
                        yield (names[second],), alone, len(others)
            if len(own) >= USUAL * len(sites):
                is_new[own] = False
                yield (names[first],), own, len(sites)

    def _raising(self, hits: IntArray, trials: IntArray, total: int, share: float = 0) -> list[int]:
        """The tests that go with these sites, the strongest first."""
        tests, counts = np.unique(self._numbered[1][hits], return_counts=True)
        kept = (tests > 0) & (counts >= np.maximum(self._least, share * trials[tests]))
        if not kept.any():
            return []
        tests = tests[kept]
        ratios = strengths(counts[kept], trials[tests], len(hits), total)
        order = np.argsort(-ratios.round(6), kind="stable")[: np.count_nonzero(ratios)]
        ranked: list[int] = tests[order].tolist()
        return ranked

    def _is_new(self, is_new: BoolArray, sites: IntArray) -> bool:
        return bool(np.count_nonzero(is_new[sites]) >= max(self._least, NEW * len(sites)))

    def _sites(self, test: int) -> IntArray:
        order, ends = self._by_test
        return order[ends[test - 1] : ends[test]]

    @cached_property
    def _numbered(self) -> tuple[IntArray, IntArray, IntArray]:
        """The tests, `passed` as places in those, and how many sites pass each."""
        names, places, totals = np.unique(
            np.append(self._passed, 0), return_inverse=True, return_counts=True
        )
        totals[0] -= 1
        return names, places[:-1].reshape(self._passed.shape), totals

    @cached_property
    def _by_test(self) -> tuple[IntArray, IntArray]:
        _, table, totals = self._numbered
        return np.argsort(table, axis=None, kind="stable") // table.shape[1], np.cumsum(totals)
