from pathlib import Path
from typing import Annotated

from typer import Argument

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.reporting import counted


def run(
    store: options.Store,
    file: Annotated[Path, Argument(metavar="FILE", help="Rules, or - for standard input.")],
    encoding: options.Encoding = None,
) -> None:
    """Replace the selected rules with those of a file.

    \b
    Examples:
      rulestore import-selected demo.duckdb grammar.txt
    """
    with rulestore.RuleStore(store) as opened:
        count = opened.import_selected(file, encoding=encoding)
    note(f"Stored {counted(count, 'selected rule')}.")
