import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli.answers import RULES_ON_A_SCREEN, print_marked, width
from rulestore.cli.display import note

CORPUS = "rulestore-demo"
#: What the README asks of the sample.
_WORD, _SENTENCE = "gefallen", "s3"
_REQUEST, _KEY, _LABEL = "pattern { V -[nsubj]-> S }", "~S.deprel", "Case"


def run(
    store: Annotated[
        Path, Argument(metavar="[STORE]", help="The store to make, or an earlier demo's.")
    ] = Path("demo.duckdb"),
    sample: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also copy the sample's files there.")
    ] = None,
) -> None:
    """Import the bundled German-English sample, ask it, draw it and translate with it.

    The picture goes beside the store, under its name with .svg.

    \b
    Examples:
      rulestore demo
      rulestore demo --sample .
    """
    from rulestore.api.demo import SAMPLE

    command, name = _own_command(), shlex.quote(str(store))
    with rulestore.RuleStore(store) as opened:
        if store.exists() and set(opened.corpora()["corpus"]) - {CORPUS}:
            raise rulestore.StoreError(f"{store} holds corpora of your own; name another file")
        if sample:
            rulestore.copy_sample(sample)
        files = (SAMPLE / file for file in ("de.conllu", "en.conllu", "de-en.links"))
        opened.import_corpus(*files, corpus=CORPUS, replace=True, languages=("de", "en"))
        opened.induce()
        print(f"Stored {opened.stats().packed_rules} model-written sentence pairs in {store}.")
        _ask(opened, name, store.with_suffix(".svg"))
        sys.stdout.flush()

        note("\nTraining. The first time after installing, this also compiles some code.")
        opened.train()
        print("\nSentences that are not in the corpus, translated:\n")
        for translation in opened.translate(SAMPLE / "test.de.conllu"):
            print(f"{translation.source.text}\n  -> {translation.text}")
        sys.stdout.flush()

    note("\nTry next:")
    for arguments in (f"lookup {name} gern", f"divergences {name}", f"serve {name}", "--help"):
        note(f"  {command} {arguments}")


def _ask(opened: "rulestore.RuleStore", name: str, picture: Path) -> None:
    from rulestore.drawing.answers import group_lines
    from rulestore.drawing.entries import entry_lines

    print(f"\nWhat does a word become?\n$ rulestore lookup {name} {_WORD}")
    print_marked(entry_lines(*opened.entry(_WORD, limit=RULES_ON_A_SCREEN), width()))

    print(f"\nWhat does a subject become?\n$ rulestore search {name} '{_REQUEST}' --by '{_KEY}'")
    print_marked(group_lines(opened.search(_REQUEST, by=_KEY), [_KEY], width()))

    pair = opened.pairs(_SENTENCE, limit=1)["packed_rule_id"][0]
    drawing = opened.show(pair, request=_REQUEST, labels=_LABEL)
    options = f"--request '{_REQUEST}' --label {_LABEL} --output {shlex.quote(str(picture))}"
    print(f"\nOne such pair, as a picture:\n$ rulestore show {name} {pair} {options}")
    if not picture.exists():
        drawing.save(picture)
    is_drawn = picture.is_file() and picture.read_bytes() == drawing.render("svg")
    print(f"Open {picture} to see it." if is_drawn else f"Another {picture} is there, and stays.")
    print(drawing.gloss(), end="")


def _own_command() -> str:
    """As it can be typed: `make demo` leaves it in a virtual environment that is not active."""
    from shutil import which

    return "rulestore" if which("rulestore") or sys.argv[0].endswith(".py") else sys.argv[0]
