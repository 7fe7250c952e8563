from typing import Annotated, Any

from typer import Option

import rulestore
from rulestore.cli import decoder_options, options
from rulestore.cli.output import print_record


@options.taking(decoder_options.decoding, options.reading_sides)
def run(
    store: options.Store,
    source: options.Source,
    target: options.Target,
    tokenize: decoder_options.Tokenize = None,
    against: Annotated[
        list[str] | None,
        Option(
            metavar="SETTING",
            help="Compare by paired bootstrap with without=PART, using=NAME, search=NAME, beam=N "
            "or store=PATH. May be repeated.",
        ),
    ] = None,
    format: options.Format = "table",
    **shared: Any,
) -> None:
    """Translate the source side, and score the result against the target side.

    \b
    Examples:
      rulestore evaluate demo.duckdb test.de.conllu test.en.conllu
      rulestore evaluate demo.duckdb test.de.conllu test.en.conllu --against without=stored-rules
    """
    with rulestore.RuleStore(store) as opened:
        scores = opened.evaluate(source, target, tokenize=tokenize, against=against or (), **shared)
    print_record(scores._asdict(), format)
