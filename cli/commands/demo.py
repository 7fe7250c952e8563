from pathlib import Path
from typing import Annotated

from typer import Argument

import rulestore


def run(
    store: Annotated[Path, Argument(metavar="[STORE]", help="The store to make.")] = Path(
        "demo.duckdb"
    ),
) -> None:
    """Run the main job on the bundled sample."""
    from rulestore.api.demo import SAMPLE

    with rulestore.RuleStore(store) as opened:
        sides = (SAMPLE / name for name in ("de.conllu", "en.conllu", "de-en.links"))
        opened.import_corpus(*sides, corpus="demo", replace=True)
        print(opened.stats())
