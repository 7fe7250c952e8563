from pathlib import Path
from typing import Annotated

from typer import Option

import rulestore
from rulestore.cli import options


def run(
    store: options.Store,
    packed_rule_id: options.PackedRuleId,
    svg: Annotated[Path | None, Option(metavar="FILE", help="Write a picture instead.")] = None,
    overwrite: options.Overwrite = False,
    corpus: options.Corpora = None,
) -> None:
    """Draw one packed rule, with its links, variables and statements.

    \b
    Examples:
      rulestore show demo.duckdb 1
      rulestore show demo.duckdb 1 --svg pair.svg
    """
    with rulestore.RuleStore(store) as opened:
        drawing = opened.show(packed_rule_id, corpus=corpus or ())
    if svg:
        drawing.save(svg, overwrite=overwrite)
    else:
        print(drawing)
