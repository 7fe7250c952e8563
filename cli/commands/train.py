from pathlib import Path
from typing import Annotated

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.reporting import counted


def run(
    store: options.Store,
    target_text: Annotated[
        list[Path] | None,
        Option(
            metavar="PATH", help="More parsed target text for the language models. May be repeated."
        ),
    ] = None,
    language_model: Annotated[
        Path | None, Option(metavar="FILE", help="An ARPA file to use as the string model.")
    ] = None,
    encoding: options.Encoding = None,
    corpus: options.Corpora = None,
    reset_weights: Annotated[
        bool, Option("--reset-weights", help="Forget the weights that tune set.")
    ] = False,
) -> None:
    """Build in the store all that translate needs.

    \b
    Examples:
      rulestore train demo.duckdb
      rulestore train de-en.duckdb --target-text news.en.conllu
    """
    with rulestore.RuleStore(store) as opened:
        trained = opened.train(
            target_text=target_text or (),
            language_model=language_model,
            encoding=encoding,
            corpus=corpus or (),
            reset_weights=reset_weights,
        )
    note(f"Trained on {counted(trained.pairs, 'pair')}.")
    if trained.sampled_pairs < trained.pairs:
        note(
            f"The models learned from a sample of {trained.sampled_pairs:,}; "
            "a higher --memory-limit takes more."
        )
    if not trained.has_forms:
        note("The target side has no word forms, so this store can give structures only.")
