from typing import Annotated

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_frame


def run(
    store: options.Store,
    packed_rule_id: options.PackedRuleId,
    add: Annotated[
        list[str] | None,
        Option(metavar="I-J", help="Link source node I to target node J. May be repeated."),
    ] = None,
    remove: Annotated[
        list[str] | None, Option(metavar="I-J", help="Take this link away. May be repeated.")
    ] = None,
    format: options.Format = "table",
) -> None:
    """Correct one pair's links. All counts follow.

    `show` prints the node numbers. Adding a link drops any other of its two nodes.

    \b
    Example:
      rulestore link demo.duckdb 1 --remove 0-0 --add 1-1
    """
    with rulestore.RuleStore(store) as opened:
        changes = opened.link(packed_rule_id, add=add or (), remove=remove or ())
    print_frame(changes, format)
