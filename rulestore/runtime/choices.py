"""The choices that commands and the API share. This module imports nothing heavy."""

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
DivergenceKind = Literal["relations", "pos", "order"]
ExportKind = Literal["packed", "rules", "parquet", "links", "open-rules", "pins", "bans"]
TableFormat = Literal["table", "csv", "json", "latex", "markdown"]
PictureFormat = Literal["svg", "png", "pdf", "tex"]
GlossFormat = Literal["text", "gb4e", "expex"]
#: What a picture does with the words that are not marked.
Rest = Literal["keep", "dim", "cut"]

#: Those of sacreBLEU that download nothing. The two with MeCab need its extras.
Tokenizer = Literal["13a", "zh", "char", "intl", "none", "ja-mecab", "ko-mecab"]

Using = Literal["packed", "selected", "baseline"]
Objective = Literal["bleu", "triple-f1"]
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
    "networks",
    "stored-sentences",
]

DEFAULT_BEAM = 200
MAX_BEAM = 10_000


@dataclass(frozen=True)
class SearchSettings:
    search: SearchName = "bottom-up"
    beam: int = DEFAULT_BEAM
    without: frozenset[Part] = frozenset()

    def __post_init__(self) -> None:
        for part in self.without.difference(get_args(Part)):
            raise UsageError(f"a part is one of {', '.join(get_args(Part))}, not {part!r}")
        if not 1 <= self.beam <= MAX_BEAM:
            raise UsageError(f"the beam is from 1 to {MAX_BEAM:,}, not {self.beam}")


MatchMethod = Literal["covariation", "predictability"]


@dataclass(frozen=True)
class MatchSettings:
    """Those of `features`. The API and the command take their defaults from here."""

    method: MatchMethod = "covariation"
    #: Covariation leaves a feature undecided that changes in fewer pairs of links.
    min_pairs: int = 20
    iterations: int = 2
    many_to_one: bool = False


@dataclass(frozen=True)
class SelectionSettings:
    """Those of `select`. The API and the command take their defaults from here."""

    #: Pairs with a larger side are left out.
    max_nodes: int = 100
    #: Whether to leave out pairs with punctuation inside a sentence.
    no_inner_punctuation: bool = False
    #: Of more pairs than this, an evenly spaced sample is used.
    max_pairs: int = 50_000
    #: A candidate occurs in at least so many pairs...
    min_count: int = 2
    #: ...and in this share of those where its source pattern matches.
    min_precision: float = 0.25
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
