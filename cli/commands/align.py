import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.runtime.choices import AlignmentMethod


@options.taking(options.reading_sides)
def run(
    source: options.Source,
    target: options.Target,
    dictionary: options.Dictionary = None,
    method: Annotated[AlignmentMethod, Option(help="How to find the links.")] = "combined",
    store: Annotated[
        Path | None, Option("--store", metavar="STORE", help="Draw on the links in this store.")
    ] = None,
    corpus: options.Corpora = None,
    languages: options.Languages = None,
    **shared: Any,
) -> None:
    """Link the nodes of two sides, and print a links file.

    Each source sentence gets a line of one-to-one links, i-j, with nodes counted from 0.

    \b
    Examples:
      rulestore align de.conllu en.conllu > de-en.links
      rulestore align dev.de.conllu dev.en.conllu --store demo.duckdb
    """
    pairs = rulestore.align(
        source,
        target,
        method=method,
        dictionary=dictionary,
        store=store,
        corpus=corpus or (),
        languages=languages,
        **shared,
    )
    sys.stdout.writelines(f"{line}\n" for line in pairs["links"])
