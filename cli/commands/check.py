import rulestore
from rulestore.cli import options


def run(store: options.Store) -> None:
    """Check a store's file, keys and counts.

    The exit status is 1 if anything is wrong.

    \b
    Example:
      rulestore check demo.duckdb
    """
    with rulestore.RuleStore(store) as opened:
        if problems := opened.check():
            raise rulestore.StoreError("\n  ".join([f"{store} is damaged:", *problems]))
    print(f"{store} is sound.")
