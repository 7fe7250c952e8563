import sys
from typing import Annotated

from typer import Argument

from rulestore.cli import options
from rulestore.cli.output import print_frame


def run(
    store: options.Store,
    query: Annotated[str, Argument(metavar="QUERY", help="One query, or - for standard input.")],
    corpus: options.Corpora = None,
    format: options.Format = "table",
) -> None:
    """Run a read-only SQL query.

    \b
    Examples:
      rulestore sql demo.duckdb "SELECT * FROM primitive_rules WHERE source_lemma = 'gefallen'"
      rulestore sql demo.duckdb "SHOW TABLES"
    """
    from rulestore.api.handle import as_names
    from rulestore.store import Database, run_query
    from rulestore.store.sandbox import PLAN_COLUMNS

    query = sys.stdin.read() if query == "-" else query
    frame, exact, _ = run_query(Database(store), query, corpora=as_names(corpus or ()))
    if format == "table" and frame.columns == PLAN_COLUMNS:
        print(*frame["explain_value"], sep="\n")
    else:
        print_frame(frame, format, exact)
