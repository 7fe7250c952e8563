"""The greedy choice of matches that both methods end with."""

from collections.abc import Mapping
from fractions import Fraction

#: The name shown for "no target feature changes".
NONE = "NONE"


def choose(
    scores: Mapping[tuple[str, str | None], Fraction], *, many_to_one: bool = False
) -> list[tuple[str, str]]:
    """Best first. A source whose best free target is None is decided, but is no match."""
    decided: set[str] = set()
    chosen: list[tuple[str, str]] = []
    for source, target in sorted(scores, key=lambda two: (-scores[two], two[0], two[1] or NONE)):
        taken = not many_to_one and any(target == other for _, other in chosen)
        if source not in decided and not taken:
            decided.add(source)
            if target is not None:
                chosen.append((source, target))
    return chosen
