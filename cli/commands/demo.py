import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli.answers import print_marked, width
from rulestore.cli.display import note
from rulestore.cli.output import print_frame, print_record

CORPUS = "rulestore-demo"


def run(
    store: Annotated[
        Path, Argument(metavar="[STORE]", help="The store to make, or an earlier demo's.")
    ] = Path("demo.duckdb"),
    sample: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also copy the sample's files there.")
    ] = None,
) -> None:
    """Run the main job on the bundled German-English sample.

    \b
    Examples:
      rulestore demo
      rulestore demo --sample .
    """
    from rulestore.api.demo import SAMPLE
    from rulestore.drawing.entries import entry_lines

    with rulestore.RuleStore(store) as opened:
        if store.exists() and set(opened.corpora()["corpus"]) - {CORPUS}:
            raise rulestore.StoreError(f"{store} holds corpora of your own; name another file")
        if sample:
            rulestore.copy_sample(sample)
        files = (SAMPLE / name for name in ("de.conllu", "en.conllu", "de-en.links"))
        opened.import_corpus(*files, corpus=CORPUS, replace=True, languages=("de", "en"))
        print(f"Packed a small model-written corpus into {store}:\n")
        print_record(opened.stats()._asdict(), "table")

        opened.induce()
        print()
        print_marked(entry_lines(*opened.entry("gefallen", limit=2), width()))
        print("\nThe commonest exact rules for it:\n")
        print_frame(opened.rules("gefallen", limit=3).select("count", "lhs", "rhs"), "table")
        print("\nFeatures that translate each other:\n")
        print_frame(opened.features(safe=True).select("pos", "source", "target", "score"), "table")
        sys.stdout.flush()

        note("\nTraining. The first time after installing, this also compiles some code.")
        opened.train()
        print("\nSentences that are not in the corpus, translated:\n")
        for translation in opened.translate(SAMPLE / "test.de.conllu"):
            print(f"{translation.source.text}\n  -> {translation.text}")
        sys.stdout.flush()

    command, name = _own_command(), shlex.quote(str(store))
    note("\nTry next:")
    for arguments in (f"show {name} 1", f"lookup {name} gern", f"serve {name}", "import --help"):
        note(f"  {command} {arguments}")


def _own_command() -> str:
    """As it can be typed: `make demo` leaves it in a virtual environment that is not active."""
    from shutil import which

    return "rulestore" if which("rulestore") or sys.argv[0].endswith(".py") else sys.argv[0]
