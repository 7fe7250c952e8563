import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.runtime.choices import AlignmentMethod


def run(
    source: options.Source,
    target: options.Target,
    dictionary: options.Dictionary = None,
    method: Annotated[AlignmentMethod, Option(help="How to find the links.")] = "combined",
    store: Annotated[
        Path | None, Option("--store", metavar="STORE", help="Draw on the links in this store.")
    ] = None,
    skip_invalid: options.SkipInvalid = False,
    shared_ids: options.SharedIds = False,
    source_format: options.SourceFormat = None,
    target_format: options.TargetFormat = None,
    encoding: options.Encoding = None,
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
        skip_invalid=skip_invalid,
        shared_ids=shared_ids,
        source_format=source_format,
        target_format=target_format,
        encoding=encoding,
    )
    sys.stdout.writelines(f"{line}\n" for line in pairs["links"])
