from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_record
from rulestore.runtime.reporting import log


def run(
    links: Annotated[
        Path, Argument(metavar="LINKS", help="A links file, or - for standard input.")
    ],
    gold: Annotated[Path, Argument(metavar="GOLD", help="Gold links, which may be many to many.")],
    unlinked: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Nodes with no counterpart, as 8-X or X-5. Default: GOLD's name with .unlinked.",
        ),
    ] = None,
    links_base: Annotated[
        int | None, Option(min=0, max=1, metavar="0|1", help="The number of GOLD's first node.")
    ] = None,
    encoding: options.Encoding = None,
    format: options.Format = "table",
) -> None:
    """Score links against gold links, in percent.

    Precision scores the links whose source node has a gold link. Strict precision scores those of
    which either node has one, or is listed as unlinked.

    \b
    Examples:
      rulestore align de.conllu en.conllu | rulestore score-links - de-en.links
    """
    scores = rulestore.score_links(
        links, gold, unlinked=unlinked, links_base=links_base, encoding=encoding
    )
    if scores.unlinked is None:
        log.info("With no --unlinked file, the strict scores use the gold links alone.")
    strict = ("strict_precision", "strict_f1", "strict_scored_links")
    print_record(scores._asdict() | {key: getattr(scores, key) for key in strict}, format)
