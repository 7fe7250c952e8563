"""Open rules: those of each word, and a small grammar filtered by error (Lavoie et al. 2001)."""

from rulestore.open_rules.constraints import default_constraints, read_constraints
from rulestore.open_rules.grammar import Grammar
from rulestore.open_rules.notation import RuleSet, read_rules, write_rules
from rulestore.open_rules.storage import (
    list_defaults,
    list_rules,
    load_grammar,
    load_rules,
    save_edited,
)
