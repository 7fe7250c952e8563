import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.cli.answers import print_matches, width
from rulestore.cli.display import note
from rulestore.cli.output import print_shaped
from rulestore.runtime.choices import DivergenceKind

if TYPE_CHECKING:
    from rulestore.api.searching import Within

_WIDTH = 120


def run(
    store: options.Store,
    kind: Annotated[DivergenceKind, Option(help="Which table.")] = "relations",
    subtypes: Annotated[bool, Option("--subtypes", help="Keep the relations' subtypes.")] = False,
    corpus: options.Corpora = None,
    reverse: options.Reverse = False,
    min_confidence: options.MinConfidence = 0,
    evidence: Annotated[
        tuple[str, str] | None, Option(metavar="SOURCE TARGET", help="Print one cell's pairs.")
    ] = None,
    limit: Annotated[
        int, Option(min=0, metavar="N", help="With --evidence, print at most N; 0 prints all.")
    ] = 20,
    heat_map: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the table as .svg, .png or .pdf.")
    ] = None,
    overwrite: options.Overwrite = False,
    format: options.Format = "table",
) -> None:
    """Show what relations, parts of speech and word order become.

    \b
    Examples:
      rulestore divergences demo.duckdb
      rulestore divergences demo.duckdb --evidence nsubj obj
      rulestore divergences demo.duckdb --kind pos --heat-map pos.svg
    """
    from rulestore.drawing import tables
    from rulestore.drawing.divergences import divergence_lines

    if evidence and heat_map:
        raise rulestore.UsageError("give only one of --evidence and --heat-map")
    within: Within = {"corpus": corpus or (), "reverse": reverse, "min_confidence": min_confidence}
    with rulestore.RuleStore(store) as opened:
        if heat_map:
            opened.divergence_heat_map(
                heat_map, kind, subtypes=subtypes, overwrite=overwrite, **within
            )
            return
        if evidence:
            matches = opened.divergence_evidence(
                *evidence, kind, subtypes=subtypes, limit=limit, **within
            )
            print_matches(matches, format)
            return
        table = opened.divergences(kind, subtypes=subtypes, **within)
    if format != "table":
        print_shaped(table, format, tables.divergences)
    elif table.is_empty():
        note("The table is empty: there is no node here, or no edge whose two ends are linked.")
    else:
        print(*divergence_lines(table, min(width(), _WIDTH)), sep="\n")
        sys.stdout.flush()
        note("--evidence SOURCE TARGET prints a cell's pairs; --format csv gives each its request.")
