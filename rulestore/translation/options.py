"""What a call of `translate` asks for. It travels between processes."""

from dataclasses import dataclass, field

from rulestore.runtime.choices import SearchSettings, Using
from rulestore.runtime.errors import UsageError

MAX_N_BEST = 1_000


@dataclass(frozen=True)
class Options:
    using: Using = "packed"
    n_best: int = 1
    explain: bool = False
    settings: SearchSettings = field(default_factory=SearchSettings)
    #: Weights to use in place of the stored ones, by feature name.
    weights: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        if not 1 <= self.n_best <= MAX_N_BEST:
            raise UsageError(f"n_best is from 1 to {MAX_N_BEST:,}, not {self.n_best}")
        searches = (
            self.n_best > 1 or self.explain or self.weights or self.settings != SearchSettings()
        )
        if self.using != "packed" and searches:
            raise UsageError(
                f"with {self.using} rules there is no search: one result, with no scores to "
                "explain and no settings"
            )
