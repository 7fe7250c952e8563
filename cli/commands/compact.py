import rulestore
from rulestore.cli import options
from rulestore.cli.display import megabytes, note


def run(store: options.Store) -> None:
    """Give back the space of removed corpora.

    The store is copied, so the disk needs room for what it still holds.
    If anything goes wrong, it stays as it was.

    \b
    Example:
      rulestore compact de-en.duckdb
    """
    with rulestore.RuleStore(store) as opened:
        before, after = opened.compact()
    if after < before:
        note(f"Compacted {store} from {megabytes(before)} to {megabytes(after)}.")
    else:
        note(f"{store} has no space to give back; it takes {megabytes(before)}.")
