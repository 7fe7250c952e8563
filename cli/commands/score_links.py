from pathlib import Path
from typing import Annotated

from typer import Argument

import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_record


def run(
    links: Annotated[
        Path, Argument(metavar="LINKS", help="A links file, or - for standard input.")
    ],
    gold: Annotated[Path, Argument(metavar="GOLD", help="Gold links, which may be many to many.")],
    format: options.Format = "table",
) -> None:
    """Score links against gold links, in percent.

    Only source nodes that have a gold link are scored.

    \b
    Examples:
      rulestore align de.conllu en.conllu | rulestore score-links - de-en.links
    """
    print_record(rulestore.score_links(links, gold)._asdict(), format)
