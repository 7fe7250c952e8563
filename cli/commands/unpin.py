from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.reporting import counted


def run(
    store: options.Store,
    ids: Annotated[
        list[int] | None, Argument(metavar="ID...", help="Ids that `pins` prints.")
    ] = None,
    everything: Annotated[bool, Option("--all", help="Remove all pins and bans.")] = False,
) -> None:
    """Remove pins or bans.

    \b
    Examples:
      rulestore unpin demo.duckdb --all
    """
    with rulestore.RuleStore(store) as opened:
        count = opened.unpin(ids or (), everything=everything)
    note(f"Removed {counted(count, 'rule')}.")
