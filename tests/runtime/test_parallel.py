"""Threads give results in order, and take no more items than they may."""

import pytest

from rulestore.runtime.parallel import Threads, in_background


def counting(taken):
    for number in range(1, 6):
        taken.append(number)
        yield number


@pytest.mark.parametrize(("ahead", "due"), [(0, 1), (2, 3), (None, 5)])
def test_map_stays_so_many_items_ahead(ahead, due):
    taken = []
    with Threads(2) as threads:
        results = threads.map(str, counting(taken), ahead)
        assert (next(results), len(taken)) == ("1", due)
        assert list(results) == ["2", "3", "4", "5"]


def test_an_error_in_the_background_comes_in_its_turn():
    with in_background(6 // number for number in (3, 2, 0)) as items:
        assert [next(items), next(items)] == [2, 3]
        with pytest.raises(ZeroDivisionError):
            next(items)
