import rulestore
from rulestore.cli import options
from rulestore.cli.display import note


def run(store: options.Store) -> None:
    """Migrate a store to this release's format.

    \b
    Example:
      rulestore upgrade demo.duckdb
    """
    with rulestore.RuleStore(store) as opened:
        before, after = opened.upgrade()
    if before == after:
        note(f"{store} has the current format, {after}.")
    else:
        note(f"Upgraded {store} from format {before} to {after}.")
