"""What a call of `translate` asks for. It travels between processes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from rulestore.runtime.choices import SearchName, SearchSettings, Using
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

    def changed(self, settings: Iterable[str]) -> "tuple[str | None, Options]":
        """Any `store=`, and these with settings such as `beam=20`. `without=` puts all back."""
        path, using, search = None, self.using, self.settings
        for setting in settings:
            name, is_given, value = setting.partition("=")
            given: Any = value
            if name == "store" and value:
                path = value
            elif name == "using" and value in get_args(Using):
                using = given
            elif name == "search" and value in get_args(SearchName):
                search = replace(search, search=given)
            elif name == "beam" and value.isdecimal():
                search = replace(search, beam=int(value))
            elif name == "without" and is_given:
                search = replace(search, without=search.without | {given} if value else frozenset())
            else:
                raise UsageError(
                    f"--against takes without=PART, using=NAME, search=NAME, beam=N or store=PATH, "
                    f"not {setting!r}"
                )
        return path, Options(using, settings=search if using == "packed" else SearchSettings())
