"""What a user says about the numbers in a links file."""

from dataclasses import dataclass

from rulestore.runtime.choices import LinksOver
from rulestore.runtime.errors import UsageError


@dataclass(frozen=True)
class LinkOptions:
    #: The number of a sentence's first node. None means the format's own, unless it looks wrong.
    base: int | None = None
    #: Whether each link names its target node first.
    swap: bool = False
    encoding: str | None = None
    #: What the numbers count. None means nodes, with a warning if they look like tokens.
    over: LinksOver | None = None

    def __post_init__(self) -> None:
        if self.base not in (None, 0, 1):
            raise UsageError(f"--links-base is 0 or 1, not {self.base}")
