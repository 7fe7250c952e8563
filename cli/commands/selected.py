import rulestore
from rulestore.cli import options
from rulestore.cli.output import print_frame


def run(store: options.Store, limit: options.Limit = 20, format: options.Format = "table") -> None:
    """List the selected rules, best first.

    \b
    Examples:
      rulestore selected demo.duckdb --limit 50
    """
    with rulestore.RuleStore(store) as opened:
        rules = opened.selected_rules(limit=limit)
    if format == "table":
        # Numbers first, where long rules cannot push them out of line.
        text = rules["source"] + " -> " + rules["target"]
        rules = rules.select("rank", rules["ratio"].round(1), "error_removed", rule=text)
    print_frame(rules, format)
