import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_frame


def run(store: options.Store, format: options.Format = "table") -> None:
    """List the pinned and the banned rules.

    \b
    Examples:
      rulestore pins demo.duckdb
    """
    with rulestore.RuleStore(store) as opened:
        print_frame(opened.pins(), format)
