import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_record


def run(
    store: options.Store,
    corpus: options.Corpora = None,
    min_confidence: options.MinConfidence = 0,
    format: options.Format = "table",
) -> None:
    """Print exact totals.

    \b
    Example:
      rulestore stats demo.duckdb --format json
    """
    with rulestore.RuleStore(store) as opened:
        print_record(opened.stats(corpus or (), min_confidence=min_confidence)._asdict(), format)
