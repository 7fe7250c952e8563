import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli import options


def run(
    model: Annotated[Path, Argument(metavar="MODEL", help="A UDPipe 1 model for the language.")],
    text: Annotated[
        Path, Argument(metavar="TEXT", help="Plain text, a sentence on each line, or -.")
    ],
    tokenized: Annotated[
        bool, Option("--tokenized", help="Spaces already divide the words.")
    ] = False,
    encoding: options.Encoding = None,
) -> None:
    """Parse plain text with your UDPipe model, and print CoNLL-U: one structure for each line.

    \b
    Examples:
      rulestore parse german.udpipe corpus.de > de.conllu
      rulestore parse german.udpipe input.txt | rulestore translate de-en.duckdb - --to text
    """
    sys.stdout.writelines(rulestore.parse(model, text, tokenized=tokenized, encoding=encoding))
