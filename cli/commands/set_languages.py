from typing import Annotated

from typer import Argument

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note


def run(
    store: options.Store,
    corpus: Annotated[str, Argument(metavar="CORPUS", help="A name that `corpora` lists.")],
    source: Annotated[str, Argument(metavar="SOURCE", help="Its source language, such as de.")],
    target: Annotated[str, Argument(metavar="TARGET", help="Its target language, such as en.")],
) -> None:
    """Name the languages of a stored corpus.

    \b
    Example:
      rulestore set-languages demo.duckdb rulestore-demo de en
    """
    with rulestore.RuleStore(store) as opened:
        opened.set_languages(corpus, (source, target))
    note(f"{corpus!r} is from {source} to {target}.")
