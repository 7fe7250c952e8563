from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_record
from rulestore.runtime.choices import SelectionSettings


def _print_constraints(asked: bool) -> None:
    if asked:
        print(rulestore.default_constraints(), end="")
        raise Exit


def _number(text: str) -> Any:
    return Option(min=1, metavar="N", help=text)


def _settings(
    constraints: Annotated[
        Path | None, Option(metavar="FILE", help="Alignment and attribute constraints of your own.")
    ] = None,
    print_constraints: Annotated[
        bool,
        Option(
            "--print-constraints",
            callback=_print_constraints,
            is_eager=True,
            help="Print the default constraints, to edit, and stop.",
        ),
    ] = False,
    dictionary: Annotated[
        Path | None, Option(metavar="FILE", help="A word list to be the baseline dictionary.")
    ] = None,
    max_nodes: Annotated[
        int, _number("Leave out pairs with a larger side.")
    ] = SelectionSettings.max_nodes,
    no_inner_punctuation: Annotated[
        bool, Option("--no-inner-punctuation", help="Leave out pairs with non-final punctuation.")
    ] = False,
    max_pairs: Annotated[
        int, _number("Of more pairs, use a sample.")
    ] = SelectionSettings.max_pairs,
    min_count: Annotated[
        int, _number("The fewest pairs that a candidate occurs in.")
    ] = SelectionSettings.min_count,
    min_precision: Annotated[
        float,
        Option(min=0, max=1, metavar="P", help="The least precision of a candidate."),
    ] = SelectionSettings.min_precision,
    max_candidates: Annotated[
        int, _number("Try only the N commonest candidates.")
    ] = SelectionSettings.max_candidates,
    min_gain: Annotated[
        int | None, _number("The fewest errors that a rule removes.  [default: by corpus size]")
    ] = None,
    keep_superseded: Annotated[
        bool, Option("--keep-superseded", help="Keep rules whose work later rules took over.")
    ] = False,
    replace: Annotated[bool, Option("--replace", help="Overwrite rules that were edited.")] = False,
    corpus: options.Corpora = None,
    min_confidence: options.MinConfidence = 0,
    encoding: options.Encoding = None,
) -> None:
    """What `select` takes, under the names that the API has."""


@options.taking(_settings)
def run(store: options.Store, format: options.Format = "table", **shared: Any) -> None:
    """Filter the open rules down to the few that explain the most.

    \b
    Examples:
      rulestore select demo.duckdb
      rulestore select demo.duckdb --max-nodes 10 --no-inner-punctuation
      rulestore select --print-constraints > constraints.txt
    """
    del shared["print_constraints"]
    with rulestore.RuleStore(store) as opened:
        print_record(opened.select(**shared)._asdict(), format)
