from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.cli.output import print_frame, print_record

if TYPE_CHECKING:
    import polars as pl


def run(
    store: options.Store,
    rule: Annotated[str, Argument(metavar="RULE", help="A rule in the rule notation.")],
    sentences: Annotated[
        bool, Option("--sentences", help="List the pairs that it occurs in.")
    ] = False,
    as_open: Annotated[
        bool, Option("--open", help="Read it only as an open rule, even if it occurs exactly.")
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
            print_frame(_sentences(opened, rule, as_open, limit=limit, **scope), format, ["count"])
        else:
            print_record(_counts(opened, rule, as_open, **scope), format)


def _counts(store: "rulestore.RuleStore", rule: str, as_open: bool, **scope: Any) -> dict[str, Any]:
    """A rule that reads as one kind alone is counted as that kind."""
    exact = {}
    with suppress(rulestore.InputError):
        if not as_open:
            counts = store.rule_counts(rule, **scope)
            names = (*counts._fields, "p_rhs_given_lhs", "p_lhs_given_rhs")
            exact = {name: getattr(counts, name) for name in names}
    try:
        row = store.open_rule_counts(rule, **scope).row(0, named=True)
    except rulestore.RulestoreError:
        if not exact:
            raise
        return exact
    return exact | {name: value for name, value in row.items() if name not in exact}


def _sentences(
    store: "rulestore.RuleStore", rule: str, as_open: bool, **keywords: Any
) -> "pl.DataFrame":
    """Those of the exact rule if it has any, and else those of the open rule."""
    exact = None
    with suppress(rulestore.InputError):
        if not as_open and (exact := store.rule_sentences(rule, **keywords)).height:
            note("These pairs have the rule with no other dependents. --open lists the rest too.")
            return exact
    try:
        found = store.open_rule_sentences(rule, **keywords)
    except rulestore.RulestoreError:
        if exact is None:
            raise
        return exact
    if exact is not None and found.height:
        note("No pair has the rule with no other dependents. These have it as an open rule.")
    return found
