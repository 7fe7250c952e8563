from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.runtime.choices import ExportKind


def run(
    store: options.Store,
    out: Annotated[
        Path,
        Argument(metavar="OUT", help="A file, - for standard output, or a folder for Parquet."),
    ],
    to: Annotated[ExportKind, Option(help="What to write.")],
    corpus: options.Corpora = None,
    overwrite: options.Overwrite = False,
    constraints: Annotated[
        bool, Option("--constraints", help="Write each rule with all its constraints.")
    ] = False,
    lemma: Annotated[str | None, Option(help="Only rules with this source root lemma.")] = None,
    max_size: options.MaxSize = None,
    max_rules: Annotated[
        int | None, Option(min=1, metavar="N", help="Refuse to list more.  [default: 5000000]")
    ] = None,
    min_confidence: options.MinConfidence = 0,
) -> None:
    """Write packed rules, listed rules, all tables, links, open rules, pins or bans.

    A file name that ends in .gz, .bz2 or .xz is compressed.

    \b
    Examples:
      rulestore export demo.duckdb rules.pl --to packed
      rulestore export demo.duckdb rules.txt.gz --to rules --max-size 3
      rulestore export demo.duckdb tables --to parquet
    """
    with rulestore.RuleStore(store) as opened:
        opened.export(
            out,
            to,
            corpus=corpus or (),
            overwrite=overwrite,
            constraints=constraints,
            lemma=lemma,
            max_size=max_size,
            max_rules=max_rules,
            min_confidence=min_confidence,
        )
