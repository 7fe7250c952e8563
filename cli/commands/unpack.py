from typing import Annotated

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_rows


def run(
    store: options.Store,
    packed_rule_id: options.PackedRuleId,
    max_size: options.MaxSize = None,
    limit: options.Limit = 20,
    features: Annotated[bool, Option("--features", help="Show all atomic features.")] = False,
    abstract: options.Abstract = False,
    corpus: options.Corpora = None,
    min_confidence: options.MinConfidence = 0,
    format: options.Format = "table",
) -> None:
    """List all exact rules of one pair.

    \b
    Examples:
      rulestore unpack demo.duckdb 1
      rulestore unpack demo.duckdb 1 --limit 0 --format json
    """
    with rulestore.RuleStore(store) as opened:
        rules = opened.unpack(
            packed_rule_id,
            limit=limit,
            max_size=max_size,
            features=features,
            abstract=abstract,
            corpus=corpus or (),
            min_confidence=min_confidence,
        )
    if format == "table":
        print_rows(["size", "rule"], ((rule.size, str(rule)) for rule in rules), format)
    else:
        print_rows(["lhs", "rhs", "size"], ((r.lhs, r.rhs, r.size) for r in rules), format)
