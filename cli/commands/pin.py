from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.reporting import counted


def run(
    store: options.Store,
    file: Annotated[
        Path, Argument(metavar="FILE", help="A word list, or an open rule on each line; or -.")
    ],
    ban: Annotated[bool, Option("--ban", help="Forbid these rules instead.")] = False,
    encoding: options.Encoding = None,
) -> None:
    """Make translate obey a word list or some open rules, or never use them.

    \b
    Examples:
      echo 'Hund -> hound' | rulestore pin demo.duckdb -
      echo 'Frau -> woman' | rulestore pin demo.duckdb - --ban
    """
    with rulestore.RuleStore(store) as opened:
        count = opened.pin(file, ban=ban, encoding=encoding)["open_rule_id"].count()
    note(f"{'Banned' if ban else 'Pinned'} {counted(count, 'rule')}.")
