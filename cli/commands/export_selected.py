from pathlib import Path
from typing import Annotated

from typer import Argument

import rulestore
from rulestore.cli import options


def run(
    store: options.Store,
    out: Annotated[Path, Argument(metavar="OUT", help="A file, or - for standard output.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Write the selected rules to a file that you can edit.

    \b
    Examples:
      rulestore export-selected demo.duckdb grammar.txt
    """
    with rulestore.RuleStore(store) as opened:
        opened.export_selected(out, overwrite=overwrite)
