from typing import Annotated

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_frame


def run(
    store: options.Store,
    defaults: Annotated[
        bool, Option("--defaults", help="List the features that are given where no rule says.")
    ] = False,
    limit: options.Limit = 20,
    format: options.Format = "table",
) -> None:
    """List the selected rules, best first.

    \b
    Examples:
      rulestore selected demo.duckdb --limit 50
      rulestore selected demo.duckdb --defaults
    """
    with rulestore.RuleStore(store) as opened:
        rows = (opened.selected_defaults if defaults else opened.selected_rules)(limit=limit)
    if format == "table" and not defaults:
        # Numbers first, where long rules cannot push them out of line.
        rows = rows.select(
            "rank",
            "pairs",
            rows["precision"].round(2),
            rows["ratio"].round(1),
            "error_removed",
            rule=rows["source"] + " -> " + rows["target"],
        )
    print_frame(rows, format)
