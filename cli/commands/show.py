import rulestore
from rulestore.cli import options


def run(store: options.Store, packed_rule_id: options.PackedRuleId) -> None:
    """Draw one packed rule: trees, links, variables, statements.

    \b
    Example:
      rulestore show demo.duckdb 1
    """
    with rulestore.RuleStore(store) as opened:
        print(opened.show(packed_rule_id))
