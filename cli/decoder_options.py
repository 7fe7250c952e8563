"""Options that `translate`, `tune` and `evaluate` share."""

from enum import StrEnum
from typing import Annotated, get_args

from typer import Option

from rulestore.runtime.choices import DEFAULT_BEAM, Part, SearchName, Tokenizer, Using

# Typer takes a list of choices only as an enumeration.
_PartChoice = StrEnum("_PartChoice", {part: part for part in get_args(Part)})  # type: ignore[misc]

Without = Annotated[
    list[_PartChoice] | None,
    Option(metavar="PART", help=f"Leave out one of: {', '.join(get_args(Part))}. May be repeated."),
]
Tokenize = Annotated[
    Tokenizer | None,
    Option(help="BLEU's tokenizer.  [default: 13a, zh or char, as the references need]"),
]


def decoding(
    using: Annotated[
        Using, Option(help="The decoder, the rules of `select`, or its dictionary alone.")
    ] = "packed",
    search: Annotated[
        SearchName, Option(help="Cube pruning, or the slower stack search.")
    ] = "bottom-up",
    beam: Annotated[
        int, Option(min=1, metavar="N", help="Hypotheses kept for each node or stack.")
    ] = DEFAULT_BEAM,
    without: Without = None,
    jobs: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Processes to use.  [default: all the cores]"),
    ] = None,
) -> None:
    """The options of each command that translates."""
