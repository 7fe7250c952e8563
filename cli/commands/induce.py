from pathlib import Path
from typing import Annotated

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.reporting import counted


def run(
    store: options.Store,
    rules: Annotated[
        Path | None,
        Option(metavar="FILE", help="Store just these open rules, counted: one on each line."),
    ] = None,
    corpus: options.Corpora = None,
    min_confidence: options.MinConfidence = 0,
    encoding: options.Encoding = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Write the open rules of all words into tables.

    \b
    Examples:
      rulestore induce demo.duckdb
      rulestore sql demo.duckdb "FROM open_rules WHERE source_lemma = 'gefallen'"
    """
    with rulestore.RuleStore(store) as opened:
        count = opened.induce(
            rules=rules,
            corpus=corpus or (),
            min_confidence=min_confidence,
            encoding=encoding,
            scheduler=scheduler,
        )
    note(f"Stored {counted(count, 'open rule')} in open_rules and open_rule_nodes.")
