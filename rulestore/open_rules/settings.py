"""The choices that shape one run of `select`."""

from __future__ import annotations

from dataclasses import dataclass

from rulestore.runtime.errors import UsageError


@dataclass(frozen=True)
class SelectionSettings:
    #: Pairs with a larger side are left out.
    max_nodes: int = 100
    #: Whether to leave out pairs with punctuation inside a sentence.
    no_inner_punctuation: bool = False
    #: Of more pairs than this, an evenly spaced sample is used.
    max_pairs: int = 50_000
    #: A candidate occurs in at least so many pairs...
    min_count: int = 2
    #: ...and at this share of the places where its source pattern matches.
    min_precision: float = 0.15
    max_candidates: int = 50_000
    #: A rule is accepted if it removes at least so many errors. None suits it to the corpus.
    min_gain: int | None = None
    #: Whether to keep the accepted rules whose work later rules took over, as the paper does.
    keep_superseded: bool = False

    def __post_init__(self) -> None:
        for name in ("max_nodes", "max_pairs", "min_count", "max_candidates", "min_gain"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise UsageError(f"{name} must be at least 1, not {value}")
        if not 0 <= self.min_precision <= 1:
            raise UsageError(f"min_precision is a share from 0 to 1, not {self.min_precision}")

    def gain_needed(self, pairs: int) -> int:
        """By default it grows as chance gains do, with the square root of the corpus."""
        return self.min_gain or max(1, round(pairs**0.5 / 8))
