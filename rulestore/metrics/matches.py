"""The statistics behind a precision, a recall and their harmonic mean."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple


class Matches(NamedTuple):
    """Counts for one sentence, or summed over many. The scores are in percent."""

    matched: int = 0
    proposed: int = 0
    expected: int = 0

    @classmethod
    def total(cls, parts: Iterable[Matches]) -> Matches:
        return cls(*map(sum, zip(*parts, strict=True)))

    @property
    def precision(self) -> float:
        return _percent(self.matched, self.proposed)

    @property
    def recall(self) -> float:
        return _percent(self.matched, self.expected)

    @property
    def f1(self) -> float:
        return _percent(2 * self.matched, self.proposed + self.expected)


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0
