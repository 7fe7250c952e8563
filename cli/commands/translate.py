import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import rulestore
from rulestore.cli import decoder_options, options
from rulestore.runtime.choices import Output


@options.taking(decoder_options.decoding)
def run(
    store: options.Store,
    source: Annotated[
        Path, Argument(metavar="INPUT", help="Parsed source sentences: a file, a folder or -.")
    ],
    to: Annotated[Output | None, Option(help="The output.  [default: the input's format]")] = None,
    n_best: Annotated[
        int, Option(min=1, metavar="N", help="Up to N distinct results each, with their scores.")
    ] = 1,
    explain: Annotated[
        bool, Option("--explain", help="Show each rule used, its scores and a training pair.")
    ] = False,
    scheduler: options.Scheduler = None,
    skip_invalid: Annotated[
        bool,
        Option("--skip-invalid", help="Give an empty result for a sentence that cannot be read."),
    ] = False,
    source_format: options.SourceFormat = None,
    encoding: options.Encoding = None,
    **shared: Any,
) -> None:
    """Translate parsed sentences, in order.

    \b
    Examples:
      rulestore translate demo.duckdb test.de.conllu --to text
      rulestore translate demo.duckdb test.de.conllu --to text --explain
      rulestore parse german.udpipe input.txt | rulestore translate de-en.duckdb - --to text
    """
    with rulestore.RuleStore(store) as opened:
        for translation in opened.translate(
            source,
            to=to,
            n_best=n_best,
            explain=explain,
            skip_invalid=skip_invalid,
            source_format=source_format,
            encoding=encoding,
            scheduler=scheduler,
            **shared,
        ):
            sys.stdout.write(str(translation))
            sys.stdout.flush()
