import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_frame


def run(
    store: options.Store, corpus: options.Corpora = None, format: options.Format = "table"
) -> None:
    """List the corpora in a store.

    \b
    Example:
      rulestore corpora demo.duckdb
    """
    with rulestore.RuleStore(store) as opened:
        print_frame(opened.corpora(corpus or ()), format, exact=["rules"])
