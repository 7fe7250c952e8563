"""The choices that commands and the API share. This module imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from rulestore.runtime.errors import UsageError

#: Each is a module in `rulestore.formats`. They are tried in this order when one is detected.
FormatName = Literal["conllu", "xle", "dsynts"]
FORMATS: tuple[FormatName, ...] = get_args(FormatName)
Output = Literal[FormatName, "text", "json"]
RootsName = Literal["aligned", "any"]
LinksOver = Literal["nodes", "tokens"]
AlignmentMethod = Literal["combined", "statistical", "tree"]
ExportKind = Literal["packed", "rules", "parquet", "links"]

#: Those of sacreBLEU that download nothing. The two with MeCab need its extras.
Tokenizer = Literal["13a", "zh", "char", "intl", "none", "ja-mecab", "ko-mecab"]

SearchName = Literal["bottom-up", "top-down"]
#: The parts of the model that can be switched off, to see what each adds.
Part = Literal[
    "stored-rules",
    "composed-rules",
    "string-model",
    "dependency-model",
    "context",
    "frames",
    "reordering",
    "insertions",
    "guesses",
    "attachment",
]

DEFAULT_BEAM = 200
MAX_BEAM = 10_000


@dataclass(frozen=True)
class SearchSettings:
    search: SearchName = "bottom-up"
    beam: int = DEFAULT_BEAM
    without: frozenset[Part] = frozenset()

    def __post_init__(self) -> None:
        require_one_of("the search", self.search, get_args(SearchName))
        for part in self.without:
            require_one_of("a part to leave out", part, get_args(Part))
        if not 1 <= self.beam <= MAX_BEAM:
            raise UsageError(f"the beam is from 1 to {MAX_BEAM:,}, not {self.beam}")


def require_one_of(what: str, value: object, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise UsageError(f"{what} is one of {', '.join(allowed)}, not {value!r}")
