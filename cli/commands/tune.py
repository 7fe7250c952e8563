from typing import Annotated, Any, cast

from typer import Option

import rulestore
from rulestore.cli import decoder_options, options
from rulestore.cli.display import note
from rulestore.cli.output import print_rows
from rulestore.runtime.choices import Objective, Part


@options.taking(options.reading_sides)
def run(
    store: options.Store,
    source: options.Source,
    target: options.Target,
    objective: Annotated[
        Objective | None,
        Option(help="The score to raise.  [default: bleu, if there are word forms]"),
    ] = None,
    rounds: Annotated[int, Option(min=1, metavar="N", help="Times to decode and optimize.")] = 4,
    seed: Annotated[
        int, Option(min=0, metavar="N", help="The same seed gives the same weights.")
    ] = 0,
    max_pairs: Annotated[
        int, Option(min=1, metavar="N", help="Use only the first N pairs.")
    ] = 2_000,
    without: decoder_options.Without = None,
    tokenize: decoder_options.Tokenize = None,
    format: options.Format = "table",
    **shared: Any,
) -> None:
    """Set the model's weights on held-out pairs, store them and print them.

    \b
    Examples:
      rulestore tune demo.duckdb dev.de.conllu dev.en.conllu
      rulestore tune demo.duckdb dev.de.conllu dev.en.conllu --objective triple-f1
    """
    with rulestore.RuleStore(store) as opened:
        tuned = opened.tune(
            source,
            target,
            objective=objective,
            rounds=rounds,
            seed=seed,
            max_pairs=max_pairs,
            without=cast(list[Part], without),
            tokenize=tokenize,
            **shared,
        )
    print_rows(["feature", "weight"], tuned.weights.items(), format)
    note(f"On these pairs, {tuned.objective} went from {tuned.before:.2f} to {tuned.after:.2f}.")
