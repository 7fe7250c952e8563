from typing import Annotated, Any

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_frame, print_record


def run(
    store: options.Store,
    rule: Annotated[str, Argument(metavar="RULE", help="A rule in the rule notation.")],
    sentences: Annotated[
        bool, Option("--sentences", help="List the pairs that it occurs in.")
    ] = False,
    limit: options.Limit = 20,
    corpus: options.Corpora = None,
    reverse: options.Reverse = False,
    min_confidence: options.MinConfidence = 0,
    format: options.Format = "table",
) -> None:
    """Count one rule, or find the sentences that it came from.

    \b
    Examples:
      rulestore rule demo.duckdb 'Hund(det $X0) -> dog(det $X0)'
      rulestore rule demo.duckdb 'Hund(det $X0) -> dog(det $X0)' --sentences
    """
    scope: dict[str, Any] = {
        "corpus": corpus or (),
        "reverse": reverse,
        "min_confidence": min_confidence,
    }
    with rulestore.RuleStore(store) as opened:
        if sentences:
            print_frame(opened.rule_sentences(rule, limit=limit, **scope), format, exact=["count"])
        else:
            counts = opened.rule_counts(rule, **scope)
            names = (*counts._fields, "p_rhs_given_lhs", "p_lhs_given_rhs")
            print_record({name: getattr(counts, name) for name in names}, format)
