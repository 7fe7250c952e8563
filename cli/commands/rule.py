from contextlib import suppress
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

    `count` is for the rule as it stands, with no other dependents. `pairs` is for the open rule,
    which says nothing of those.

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
            return
        record: dict[str, Any] = {}
        # A rule of either kind alone is counted as that kind.
        with suppress(rulestore.InputError):
            counts = opened.rule_counts(rule, **scope)
            names = (*counts._fields, "p_rhs_given_lhs", "p_lhs_given_rhs")
            record = {name: getattr(counts, name) for name in names}
        with suppress(*[rulestore.RulestoreError] * bool(record)):
            as_open = opened.open_rule_counts(rule, **scope).row(0, named=True)
            record |= {name: value for name, value in as_open.items() if name not in record}
    print_record(record, format)
