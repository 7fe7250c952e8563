from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_record


def run(
    links: Annotated[
        Path, Argument(metavar="LINKS", help="A links file, or - for standard input.")
    ],
    gold: Annotated[Path, Argument(metavar="GOLD", help="Gold links, which may be many to many.")],
    links_base: Annotated[
        int | None, Option(min=0, max=1, metavar="0|1", help="The number of GOLD's first node.")
    ] = None,
    encoding: options.Encoding = None,
    format: options.Format = "table",
) -> None:
    """Score links against gold links, in percent.

    Only source nodes that have a gold link are scored.

    \b
    Examples:
      rulestore align de.conllu en.conllu | rulestore score-links - de-en.links
    """
    scores = rulestore.score_links(links, gold, links_base=links_base, encoding=encoding)
    print_record(scores._asdict(), format)
