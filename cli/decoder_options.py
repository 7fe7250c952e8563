"""Options that `translate`, `tune` and `evaluate` share."""

from enum import StrEnum
from typing import Annotated, cast, get_args

from typer import Option

from rulestore.runtime import choices
from rulestore.runtime.choices import Part, SearchName, Tokenizer

# Typer takes a list of choices only as an enumeration.
_PartChoice = StrEnum("_PartChoice", {part: part for part in get_args(Part)})  # type: ignore[misc]

Using = Annotated[
    choices.Using, Option(help="The decoder, the rules of `select`, or its dictionary alone.")
]
Search = Annotated[SearchName, Option(help="Cube pruning, or the slower stack search.")]
Beam = Annotated[int, Option(min=1, metavar="N", help="Hypotheses kept for each node or stack.")]
Without = Annotated[
    list[_PartChoice] | None,
    Option(metavar="PART", help=f"Leave out one of: {', '.join(get_args(Part))}. May be repeated."),
]
Tokenize = Annotated[
    Tokenizer | None,
    Option(help="BLEU's tokenizer.  [default: 13a, zh or char, as the references need]"),
]
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Processes to use.  [default: one for each core]")
]


def parts(without: Without) -> list[Part]:
    return [cast(Part, str(part)) for part in without or ()]
