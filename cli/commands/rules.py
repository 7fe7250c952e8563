import shlex
from typing import Annotated

from typer import Argument

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.cli.output import print_frame


def run(
    store: options.Store,
    lemma: Annotated[str, Argument(metavar="LEMMA", help="The lemma of the source root.")],
    max_size: options.MaxSize = None,
    limit: options.Limit = 20,
    abstract: options.Abstract = False,
    corpus: options.Corpora = None,
    reverse: options.Reverse = False,
    min_confidence: options.MinConfidence = 0,
    format: options.Format = "table",
) -> None:
    """List the exact rules rooted at a lemma, commonest first.

    \b
    Examples:
      rulestore rules demo.duckdb gefallen
      rulestore rules demo.duckdb Hund --max-size 2 --limit 0 --format csv
      rulestore rules demo.duckdb like --reverse
    """
    with rulestore.RuleStore(store) as opened:
        rules = opened.rules(
            lemma,
            max_size=max_size,
            limit=limit,
            abstract=abstract,
            corpus=corpus or (),
            reverse=reverse,
            min_confidence=min_confidence,
        )
    if rules.is_empty():
        side = "target" if reverse else "source"
        note(f"No rule has the {side} root {lemma!r}. Lemmas are compared exactly, case included.")
    elif rules["count"].cast(str).eq("1").all():
        command = shlex.join(["rulestore", "lookup", str(store), lemma, *["--reverse"] * reverse])
        note(f"No such rule occurs twice. For the constructions that recur: {command}")
    if format == "table":
        # Numbers first, where long rules cannot push them out of line.
        rules = rules.select(*rules.columns[2:], rule=rules["lhs"] + " -> " + rules["rhs"])
    print_frame(rules, format, exact=["count", "lhs_count", "rhs_count"])
