"""What a call of `translate` asks for, and what it gives back. Both travel between processes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from rulestore.runtime.choices import Output, Settings, require_one_of
from rulestore.runtime.errors import UsageError
from rulestore.structures import Structure

Using = Literal["packed", "selected", "baseline"]
Objective = Literal["bleu", "triple-f1"]
StepKind = Literal["stored", "back-off", "guessed", "passed", "dropped"]

MAX_N_BEST = 1_000


@dataclass(frozen=True)
class Options:
    using: Using = "packed"
    n_best: int = 1
    explain: bool = False
    settings: Settings = field(default_factory=Settings)
    #: Weights to use in place of the stored ones, by feature name.
    weights: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        require_one_of("using", self.using, get_args(Using))
        if not 1 <= self.n_best <= MAX_N_BEST:
            raise UsageError(f"n_best is from 1 to {MAX_N_BEST:,}, not {self.n_best}")
        searches = self.n_best > 1 or self.explain or self.weights or self.settings != Settings()
        if self.using != "packed" and searches:
            raise UsageError(
                f"with {self.using} rules there is no search: one result, with no scores to "
                "explain and no settings"
            )


class RuleUse(NamedTuple):
    """One step of a translation: a stored rule, or what back-off made of one node."""

    kind: StepKind
    #: In the rule notation.
    rule: str
    #: Its target words in order. `<Hund>` is the translation of the subtree under that word.
    words: str
    #: The input nodes that it spells out.
    source_nodes: tuple[int, ...]
    score: float
    #: The features that are not 0 for it.
    features: dict[str, float]
    #: For a stored rule: its occurrences, and those of its left-hand side.
    occurrences: int | None = None
    lhs_count: int | None = None
    #: A training pair that it came from.
    packed_rule_id: int | None = None
    source_text: str | None = None
    target_text: str | None = None


@dataclass(frozen=True)
class Translation:
    source: Structure
    structure: Structure
    #: The source nodes that were translated, not passed through.
    covered: int
    #: Whether the steps gave one tree, before any repair.
    connected: bool = True
    #: The input's place, from 0, and this result's place among its n best, from 1.
    number: int = 0
    rank: int = 1
    score: float | None = None
    features: dict[str, float] = field(default_factory=dict)
    #: From the top down. Empty unless an explanation was asked for.
    rules: tuple[RuleUse, ...] = ()
    #: What `str` gives: the output of `rulestore translate`, and whether as part of an n-best list.
    to: Output = "conllu"
    listed: bool = False

    def __str__(self) -> str:
        from rulestore.translation.printing import serialize_translation

        return serialize_translation(self)

    @property
    def text(self) -> str | None:
        """The sentence, or None if the store has no word forms."""
        return self.structure.text
