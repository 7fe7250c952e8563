from typing import Annotated

from typer import Argument

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.reporting import counted


def run(
    store: options.Store,
    corpus: Annotated[str, Argument(metavar="CORPUS", help="The corpus's name.")],
) -> None:
    """Remove one corpus.

    \b
    Example:
      rulestore remove de-en.duckdb news
    """
    with rulestore.RuleStore(store) as opened:
        note(f"Removed {corpus!r}: {counted(opened.remove(corpus), 'packed rule')}.")
